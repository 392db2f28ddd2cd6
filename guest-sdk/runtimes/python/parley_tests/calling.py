"""Calls one test, between the set-up and tear-down functions that `unittest` and pytest know."""

import asyncio
import contextlib
import functools
import gc
import inspect
import sys
from collections.abc import Callable, Coroutine, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from .finding import Test, is_test_case, needs_arguments

NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def run_coroutine(coroutine: Coroutine[Any, Any, Any]) -> None:
    """The failure of a task that nothing awaited is the test's."""
    lost: list[BaseException] = []

    def keep(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if "exception" in context:
            lost.append(context["exception"])
        else:
            loop.default_exception_handler(context)

    with asyncio.Runner() as runner:
        runner.get_loop().set_exception_handler(keep)
        runner.run(coroutine)
    # A task reports its failure when it is freed.
    gc.collect()
    if lost:
        raise lost[0]


def run_to_end(function: Callable[[], Any], name: str) -> None:
    result = function()
    if inspect.iscoroutine(result):
        run_coroutine(result)
    elif inspect.isgenerator(result) or inspect.isasyncgen(result):
        raise TypeError(f"{name} yields, so calling it runs none of it")


@contextlib.contextmanager
def fixture(owner: object, set_up: str, tear_down: str, subject: object) -> Iterator[None]:
    def call_hook(name: str) -> None:
        if hook := getattr(owner, name, None):
            run_to_end(functools.partial(hook, subject) if needs_arguments(hook) else hook, name)

    call_hook(set_up)
    try:
        yield
    finally:
        call_hook(tear_down)


def call_test_case(test: Test) -> None:
    import unittest

    errors: list[BaseException] = []

    class Result(unittest.TestResult):
        def addError(self, _: Any, error: Any) -> None:
            errors.append(error[1])

        def addFailure(self, case: Any, error: Any) -> None:
            self.addError(case, error)

        def addSubTest(self, _: Any, part: Any, error: Any) -> None:
            if error:
                error[1].add_note(f"in {part}")
                errors.append(error[1])

    case = test.kind(test.name)
    result = Result()
    method = getattr(case, test.name)
    if not isinstance(case, unittest.IsolatedAsyncioTestCase):
        setattr(case, test.name, functools.wraps(method)(lambda: run_to_end(method, test.name)))
    unittest.TestSuite([case]).run(result)
    if errors:
        raise errors[0]
    if result.unexpectedSuccesses:
        raise AssertionError(f"{test.name} passed, but it is marked as an expected failure")
    if result.skipped:
        raise unittest.SkipTest(result.skipped[0][1])


def call_plain(module: ModuleType, test: Test) -> None:
    for marked in (test.kind, test.function):
        if getattr(marked, "__unittest_skip__", False):
            raise sys.modules["unittest"].SkipTest(marked.__unittest_skip_why__)
    with contextlib.ExitStack() as stack:
        stack.enter_context(fixture(module, "setUpModule", "tearDownModule", module))
        if test.kind is None:
            function = test.function
            stack.enter_context(fixture(module, "setup_function", "teardown_function", function))
        else:
            stack.enter_context(fixture(test.kind, "setup_class", "teardown_class", test.kind))
            instance = test.kind()
            function = getattr(instance, test.name)
            stack.enter_context(fixture(instance, "setup_method", "teardown_method", function))
        run_to_end(functools.partial(function, **arguments_for(function, test.name, stack)), test.name)


def arguments_for(function: Any, name: str, stack: contextlib.ExitStack) -> dict[str, Path]:
    """The one fixture that a sandboxed test can have is `tmp_path`. It is removed when `stack` closes."""
    if not needs_arguments(function):
        return {}
    parameters = inspect.signature(function).parameters.values()
    needed = [each.name for each in parameters if each.default is each.empty and each.kind in NAMED]
    others = [each for each in needed if each != "tmp_path"]
    if others:
        advice = "pytest's fixtures work in an ordinary pytest test, which runs scripts with the `parley` fixture"
        raise TypeError(f"{name} needs the argument {others[0]!r}, and a sandboxed test gets only tmp_path; {advice}")
    if not needed:
        return {}
    import tempfile

    try:
        return {"tmp_path": Path(stack.enter_context(tempfile.TemporaryDirectory()))}
    except OSError as error:
        error.add_note("The fixture tmp_path needs a folder for temporary files, as with --allow-write /tmp.")
        raise


def call(module: ModuleType, test: Test) -> None:
    with fixture(module, "setup_module", "teardown_module", module):
        if is_test_case(test.kind):
            call_test_case(test)
        else:
            call_plain(module, test)
