"""The component's entry: runs a script as `__main__`, and turns its ending into a status."""

import ast
import atexit
import builtins
import contextlib
import errno
import functools
import io
import json
import os
import random
import re
import sys
import traceback
import weakref
from collections.abc import Callable
from types import ModuleType
from typing import Any

from componentize_py_types import Err
from parley_world.imports import invocation, testing, types

import parley
import parley_asserts
import parley_data
import parley_folders
import parley_heap
import parley_modules
import parley_posix
import parley_tests
from parley._errors import lift, wit_kind
from parley._values import text
from parley_posix import children

SOURCES: dict[str, str] = {}
"""A built project's modules."""
MISSING_MODULE = "A script has the standard library and `parley`. To import from a folder, add --modules DIR."
MISSING_PEXPECT = "Parley builds pexpect in once it is installed. Install it with: pip install pexpect==4.9.0"
OWN_FILES = re.compile(r"^/\d+/parley_(runtime|tests/\w+|modules|folders|data|posix/\w+)\.py$|^/python/unittest/")
PATH_CALLS = ("listdir", "mkdir", "open", "remove", "rename", "replace", "rmdir", "scandir", "unlink")


def naming_the_grant(function: Callable[..., Any]) -> Callable[..., Any]:
    """WASI can only say "permission denied". The host knows which flag is missing."""

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except PermissionError as error:
            if error.errno != errno.EACCES or (denial := invocation.file_denial()) is None:
                raise
        raise lift(denial)

    return wrapper


def note_variables() -> None:
    """Tells the host of each variable that is read from now on, for `--write-policy`."""
    kind: Any = type(os.environ)
    get = kind.__getitem__

    def noting(environment: object, name: str | bytes) -> Any:
        value = get(environment, name)
        invocation.note_variable(text(os.fsdecode(name)))
        return value

    kind.__getitem__ = noting
    invocation.note_variable("")


def missing_variable(name: str) -> str:
    if name in invocation.secret_names():
        return f"--secret {name} hides that variable. Type it with send_secret, or give a copy under another name."
    return f"A script sees a variable only if it is set, and only with --allow-env {name}."


def leave(status: object = None) -> None:
    raise SystemExit(status)


def failure(kind: type[parley.Error], message: str, location: str, reason: str = "") -> Err[types.Failure]:
    return Err(types.Failure(types.Error(wit_kind(kind), text(reason), text(message)), text(location)))


def words_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "(its __str__ failed)"


def describe(error: BaseException, name: str) -> Err[types.Failure]:
    # First, as reading the traceback's source is denied in its turn.
    is_refused_path = type(error) is PermissionError and error.errno == errno.EACCES and error.filename is not None
    denial = invocation.file_denial() if is_refused_path else None
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == name or frame.filename in SOURCES]
    location = f"{own[-1].filename}:{own[-1].lineno}" if own else name
    if sys.excepthook is not sys.__excepthook__:
        with contextlib.suppress(Exception):
            sys.excepthook(type(error), error, error.__traceback__)
    error = lift(denial) if denial else error
    if isinstance(error, parley.Error):
        return failure(type(error), words_of(error), location, str(error.reason))
    if isinstance(error, ModuleNotFoundError):
        error.add_note(MISSING_PEXPECT if error.name == "pexpect" else MISSING_MODULE)
    if isinstance(error, KeyError) and [frame.name for frame in frames[-2:]] == ["noting", "__getitem__"]:
        error.add_note(missing_variable(str(error.args[0])))
    report = traceback.TracebackException.from_exception(error)
    link: traceback.TracebackException | None = report
    while link:
        link.stack[:] = [frame for frame in link.stack if not OWN_FILES.match(frame.filename)]
        link = link.__cause__ or link.__context__
    words = words_of(error) or "".join(getattr(error, "__notes__", [])[:1] if type(error) is AssertionError else [])
    summary = f"{type(error).__name__}: {words}".removesuffix(": ").splitlines()[0]
    return failure(parley.Error, f"{summary}\n{''.join(report.format())}".rstrip(), location)


def run_exit_functions() -> None:
    # The finalizers of the host's handles would run among them, and the rest may still need those.
    for finalizer in list(vars(weakref.finalize)["_registry"]):
        if (held := finalizer.peek()) and type(held[0]).__module__.startswith("parley_world."):
            finalizer.atexit = False
    atexit._run_exitfuncs()


def execute(name: str, source: str) -> int:
    try:
        parley_modules.show_in_tracebacks(source, name)
        # Building the tree would double the time to compile a script that has no use for it.
        tree = parley_asserts.rewrite(ast.parse(source, name)) if "assert" in source else source
        code = compile(tree, name, "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError) as error:
        cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        shown = "".join(traceback.format_exception_only(error)[1:-1])
        raise failure(
            parley.InvalidError, f"{cause}\n{shown}".rstrip(), f"{name}:{getattr(error, 'lineno', None) or 1}"
        ) from None
    if invocation.check_only():
        return 0
    module = sys.modules["__main__"] = ModuleType("__main__")
    module.__file__ = os.path.abspath(name) if invocation.working_folder() and not SOURCES else name
    try:
        if testing.is_test():
            parley_tests.run_selected(ast.parse(source), module, lambda: exec(code, module.__dict__))
        else:
            exec(code, module.__dict__)
    except SystemExit as ending:
        if ending.code is None or isinstance(ending.code, int):
            return (ending.code or 0) & 0xFF
        print(ending.code, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BaseException as error:
        failed = describe(error, name)
        invocation.note_failure(f"{failed.value.location}: {failed.value.error.message}")
        raise failed from None
    finally:
        run_exit_functions()
        sys.modules["ptyprocess.ptyprocess"].close_all()
        children.finish()
        # The interpreter is never shut down, so this is what closes files that were left open.
        for value in list(module.__dict__.values()):
            if isinstance(value, io.IOBase):
                with contextlib.suppress(OSError, ValueError):
                    value.flush()
    return 0


def open_bundle() -> str | None:
    """Makes a built project's files available, and gives the name of its script."""
    if (packed := invocation.bundle()) is None:
        return None
    bundle = json.loads(packed)
    files = bundle["files"].items()
    SOURCES.update((path, source) for path, source in files if isinstance(source, str))
    parley_modules.add_project(SOURCES)
    parley_data.install({path: data[0].encode("latin-1") for path, data in files if isinstance(data, list)})
    return str(bundle["main"])


class ParleyWorld:
    def run(self) -> int:
        if (source := invocation.source_to_precompile()) is not None:
            return parley_folders.precompile(source)
        random.seed()
        sys.argv = [invocation.script_name(), *invocation.arguments()]
        main = open_bundle()
        if folder := invocation.working_folder():
            os.chdir(folder)
            parley_folders.add_to_path(None if main else sys.argv[0])
        parley_posix.begin()
        note_variables()
        try:
            return execute(main, SOURCES[main]) if main else execute(sys.argv[0], invocation.source())
        finally:
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    stream.flush()


vars(builtins).update(open=naming_the_grant(open), exit=leave, quit=leave)
vars(io)["open"] = builtins.open
vars(os).update({name: naming_the_grant(getattr(os, name)) for name in PATH_CALLS})
vars(os)["_exit"] = lambda status: invocation.exit(status & 0xFF)
parley_posix.install()
parley_modules.prepare()
parley_folders.prepare()
# A line at a time, so that a run that is stopped has lost nothing.
sys.stdout = io.TextIOWrapper(
    io.BufferedWriter(io.FileIO(1, "w", closefd=False)), "utf-8", "surrogateescape", line_buffering=True
)
parley_heap.settle()
