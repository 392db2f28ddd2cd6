"""The tests in a file, for `parley test`. `run_top` runs the file's top level."""

import ast
import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType

from parley_world.imports import testing

from parley._values import text

from . import calling, finding, reading

MONITORING_TOOL = 4
UNITTEST_FAILURES = ("TestResult.addError", "TestResult.addFailure", "TestResult.addUnexpectedSuccess")


@contextlib.contextmanager
def entered_code() -> Iterator[set[CodeType]]:
    """Collects the code of each function that is called, at the cost of one event for each."""
    entered: set[CodeType] = set()
    monitoring = vars(sys)["monitoring"]

    def note(code: CodeType, _: int) -> object:
        entered.add(code)
        return monitoring.DISABLE

    monitoring.use_tool_id(MONITORING_TOOL, "parley test")
    monitoring.register_callback(MONITORING_TOOL, monitoring.events.PY_START, note)
    monitoring.set_events(MONITORING_TOOL, monitoring.events.PY_START)
    try:
        yield entered
    finally:
        monitoring.set_events(MONITORING_TOOL, 0)


@contextlib.contextmanager
def on_skip(act: Callable[[str], None]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not isinstance(error, getattr(sys.modules.get("unittest"), "SkipTest", ())):
            raise
        act(text(str(error)))


def declare(tree: ast.Module, module: ModuleType, run_top: Callable[[], None]) -> None:
    """Declares none for a file that calls a test itself, which is then one test."""
    if not reading.may_have_tests(tree):
        return
    with entered_code() as entered:
        try:
            run_top()
            has_finished = True
        except BaseException:
            # It may need a grant, and a listing has few.
            has_finished = False
    found = finding.tests_in(module, reading.names_read(tree))
    if any(test.code in entered for test in found.values()):
        return
    if has_finished:
        # One that is defined under a condition may be there once the file has its grants.
        defined = reading.defined_tests(tree.body, reading.names_read(tree))
        unseen = {name: is_live for name, is_live in defined if name.partition(".")[0] not in vars(module)}
        announce({name: test.is_live for name, test in found.items()} | unseen)
    else:
        announce(reading.certain_tests(tree))


def announce(tests: dict[str, bool]) -> None:
    for name, is_live in tests.items():
        testing.declare(text(name), is_live)


def run_one(name: str, tree: ast.Module, module: ModuleType, run_top: Callable[[], None]) -> None:
    reading.refuse_duplicates(tree.body, name.rpartition(".")[2])
    if not ends_normally(run_top):
        raise RuntimeError(f"the file exited before {name} could run")
    found = finding.tests_in(module, reading.names_read(tree))
    announce({other: test.is_live for other, test in found.items()})
    if name in found:
        calling.call(module, found[name])
    else:
        testing.note_skipped("it was not defined in this run")


def run_whole(tree: ast.Module, module: ModuleType, run_top: Callable[[], None]) -> None:
    """Runs the file, and then each test that it did not call."""
    if not reading.may_have_tests(tree):
        return run_top()
    with entered_code() as entered:
        ends_normally(run_top)
    if any(code.co_qualname in UNITTEST_FAILURES for code in entered):
        raise AssertionError("unittest reported a failure")
    for test in finding.tests_in(module, reading.names_read(tree)).values():
        reading.refuse_duplicates(tree.body, test.name)
        if test.code not in entered:
            with on_skip(lambda _: None):
                ends_normally(functools.partial(calling.call, module, test))


def run_selected(tree: ast.Module, module: ModuleType, run_top: Callable[[], None]) -> None:
    selected = testing.selected()
    with on_skip(testing.note_skipped):
        if isinstance(selected, testing.Selection_Listing):
            declare(tree, module, run_top)
        elif isinstance(selected, testing.Selection_One):
            run_one(selected.value, tree, module, run_top)
        else:
            run_whole(tree, module, run_top)


def ends_normally(action: Callable[[], object]) -> bool:
    """False if it exits with status 0."""
    try:
        action()
    except SystemExit as ending:
        if ending.code not in (None, 0):
            raise
        return False
    return True
