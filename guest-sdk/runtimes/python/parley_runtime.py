"""The component's entry: runs a script as `__main__`, and turns its ending into a status."""

import parley_linux  # noqa: F401

# isort: split
import ast
import builtins
import contextlib
import sys
from collections.abc import Callable
from types import CodeType

from componentize_py_types import Err
from parley_world.imports import invocation, testing

import parley_ending
import parley_folders
import parley_heap
import parley_modules
import parley_posix
import parley_script
import parley_tests
from parley_failures import Failure
from parley_plugin import Functions as Functions
from parley_posix import threads
from parley_script import Script

INTERRUPTED = 130
OUTPUT_LOST = 120
"""CPython's status when it cannot flush standard output."""


def leave(status: object = None) -> None:
    raise SystemExit(status)


def run_as_main(script: Script, code: CodeType) -> None:
    module = script.new_module("__main__")
    if testing.is_test():
        parley_tests.run_selected(ast.parse(script.source), module, lambda: exec(code, module.__dict__))
    else:
        exec(code, module.__dict__)


def outcome_of(script: Script, action: Callable[[], None]) -> int | Failure:
    """Gives the failure, and does not raise it, so that no traceback keeps the script's objects alive."""
    try:
        action()
    except SystemExit as ending:
        if ending.code is None or isinstance(ending.code, int):
            return (ending.code or 0) & 0xFF
        with contextlib.suppress(OSError, ValueError):
            print(ending.code, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except BaseException as error:
        failed = script.describe(error)
        invocation.note_failure(f"{failed.value.location}: {failed.value.error.message}")
        return failed
    return 0


class ParleyWorld:
    def run(self) -> int:
        if (source := invocation.source_to_precompile()) is not None:
            return parley_folders.precompile(source)
        script = parley_script.prepare()
        code = script.compile()
        if invocation.check_only():
            return 0
        of_main = outcome_of(script, lambda: run_as_main(script, code))
        of_threads = outcome_of(script, threads.finish)
        is_output_whole = parley_ending.finish(parley_script.own_modules("__main__"))
        outcome = of_threads if of_main == 0 else of_main
        if isinstance(outcome, Err):
            raise outcome
        return outcome if is_output_whole else OUTPUT_LOST


vars(builtins).update(exit=leave, quit=leave)
parley_modules.keep_sources()
parley_posix.install()
parley_modules.preload()
parley_folders.prepare()
parley_posix.finish_installing()
parley_heap.settle()
