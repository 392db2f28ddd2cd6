"""The component's entry: runs a script as `__main__`, and turns its ending into a status."""

import parley_linux  # noqa: F401

# isort: split
import ast
import builtins
import contextlib
import json
import random
import re
import sys
import traceback
from collections.abc import Iterator
from types import CodeType, ModuleType

from componentize_py_types import Err
from parley_world.imports import invocation, testing, types

import parley
import parley_asserts
import parley_data
import parley_ending
import parley_folders
import parley_heap
import parley_modules
import parley_posix
import parley_tests
from parley._errors import wit_kind
from parley._values import text
from parley_posix import probing, working_folder
from parley_posix.errors import is_old
from parley_posix.open_files import OutputClosedError

SOURCES: dict[str, str] = {}
"""A built project's modules."""
MISSING_MODULE = "A script has the standard library and `parley`. To import from a folder, add --modules DIR."
MISSING_PACKAGE = "Parley builds {name} in once it is installed. Install it with: pip install {package}"
BUILT_IN_PACKAGES = {
    "pexpect": "pexpect==4.9.0",
    "pipes": "standard-pipes==3.13.0",
    "telnetlib": "standard-telnetlib==3.13.0",
}
OWN_FILES = re.compile(
    r"^/\d+/parley_(runtime|tests/\w+|modules|folders|data|ending|posix/\w+)\.py$|^/python/unittest/"
)
INTERRUPTED = 130
OUTPUT_LOST = 120
"""CPython's status when it cannot flush standard output."""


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


def add_hint(error: BaseException, frames: traceback.StackSummary) -> None:
    if isinstance(error, ModuleNotFoundError):
        package = BUILT_IN_PACKAGES.get(error.name or "")
        error.add_note(MISSING_PACKAGE.format(name=error.name, package=package) if package else MISSING_MODULE)
    if isinstance(error, KeyError) and [frame.name for frame in frames[-2:]] == ["noting_getitem", "__getitem__"]:
        error.add_note(missing_variable(str(error.args[0])))


def format_traceback(error: BaseException) -> str:
    """Without the runtime's own frames."""
    report = traceback.TracebackException.from_exception(error)
    link: traceback.TracebackException | None = report
    while link:
        link.stack[:] = [frame for frame in link.stack if not OWN_FILES.match(frame.filename)]
        link = link.__cause__ or link.__context__
    return "".join(report.format())


def summarise(error: BaseException) -> str:
    words = words_of(error)
    if not words and type(error) is AssertionError:
        words = "".join(getattr(error, "__notes__", [])[:1])
    return f"{type(error).__name__}: {words}".removesuffix(": ").splitlines()[0]


def describe(error: BaseException, name: str) -> Err[types.Failure]:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == name or frame.filename in SOURCES]
    location = f"{own[-1].filename}:{own[-1].lineno}" if own else name
    if sys.excepthook is not sys.__excepthook__:
        with contextlib.suppress(Exception):
            sys.excepthook(type(error), error, error.__traceback__)
    if isinstance(error, OutputClosedError):
        return failure(parley.ClosedError, words_of(error), location, "output-closed")
    if isinstance(error, parley.Error):
        return failure(type(error), words_of(error), location, str(error.reason))
    add_hint(error, frames)
    return failure(parley.Error, f"{summarise(error)}\n{format_traceback(error)}".rstrip(), location)


def compile_script(name: str, source: str) -> CodeType:
    try:
        parley_modules.show_in_tracebacks(source, name)
        # Building the tree would double the time to compile a script that has no use for it.
        tree = parley_asserts.rewrite(ast.parse(source, name)) if "assert" in source else source
        return compile(tree, name, "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError) as error:
        cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        shown = "".join(traceback.format_exception_only(error)[1:-1])
        line = getattr(error, "lineno", None) or 1
        raise failure(parley.InvalidError, f"{cause}\n{shown}".rstrip(), f"{name}:{line}") from None


def path_of_script(name: str, source: str) -> str:
    """For `__file__`. Only a script that mentions it counts as asking for the working folder."""
    if SOURCES or (is_old() and not invocation.working_folder()):
        return name
    is_used = "__file__" in source
    if not is_used and not invocation.working_folder():
        return name
    with probing.quietly(not is_used):
        try:
            return working_folder.absolute(name)
        except parley.DeniedError:
            return name


def run_main(name: str, source: str, code: CodeType) -> int | Err[types.Failure]:
    """Gives the failure, and does not raise it, so that no traceback keeps the script's objects alive."""
    module = ModuleType("__main__")
    module.__file__ = path_of_script(name, source)
    sys.modules["__main__"] = module
    try:
        if testing.is_test():
            parley_tests.run_selected(ast.parse(source), module, lambda: exec(code, module.__dict__))
        else:
            exec(code, module.__dict__)
    except SystemExit as ending:
        if ending.code is None or isinstance(ending.code, int):
            return (ending.code or 0) & 0xFF
        with contextlib.suppress(OSError, ValueError):
            print(ending.code, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return INTERRUPTED
    except BaseException as error:
        failed = describe(error, name)
        invocation.note_failure(f"{failed.value.location}: {failed.value.error.message}")
        return failed
    return 0


def own_modules() -> Iterator[str]:
    yield "__main__"
    yield from reversed(parley_folders.imported)


def execute(name: str, source: str) -> int:
    code = compile_script(name, source)
    if invocation.check_only():
        return 0
    result = run_main(name, source, code)
    is_output_whole = parley_ending.finish(own_modules())
    if isinstance(result, Err):
        raise result
    return result if is_output_whole else OUTPUT_LOST


def open_bundle() -> str | None:
    """Makes a built project's files available, and gives the name of its script."""
    if (packed := invocation.bundle()) is None:
        return None
    bundle = json.loads(packed)
    files = bundle["files"].items()
    SOURCES.update((path, source) for path, source in files if isinstance(source, str))
    parley_modules.add_project(SOURCES)
    data_files = {path: data[0].encode("latin-1") for path, data in files if isinstance(data, list)}
    parley_data.install(data_files, SOURCES)
    return str(bundle["main"])


class ParleyWorld:
    def run(self) -> int:
        if (source := invocation.source_to_precompile()) is not None:
            return parley_folders.precompile(source)
        random.seed()
        sys.argv = [invocation.script_name(), *invocation.arguments()]
        main = open_bundle()
        parley_posix.begin()
        if invocation.working_folder():
            parley_folders.add_to_path(None if main else sys.argv[0])
        return execute(main, SOURCES[main]) if main else execute(sys.argv[0], invocation.source())


vars(builtins).update(exit=leave, quit=leave)
parley_modules.keep_sources()
parley_posix.install()
parley_modules.preload()
parley_folders.prepare()
parley_posix.finish_installing()
parley_heap.settle()
