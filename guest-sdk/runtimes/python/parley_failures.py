"""A script's uncaught error, as the failure that the host reports."""

import contextlib
import re
import sys
import traceback
from collections.abc import Container

from componentize_py_types import Err
from parley_world.imports import invocation, types

import parley
from parley._errors import wit_kind
from parley._values import text
from parley_posix.open_files import OutputClosedError

Failure = Err[types.Failure]

MISSING_MODULE = "A script has the standard library and `parley`. To import from a folder, add --modules DIR."
MISSING_PACKAGE = "Parley builds {name} in once it is installed. Install it with: pip install {package}"
BUILT_IN_PACKAGES = {
    "pexpect": "pexpect==4.9.0",
    "pipes": "standard-pipes==3.13.0",
    "telnetlib": "standard-telnetlib==3.13.0",
}
OWN_FILES = re.compile(
    r"^/\d+/parley_(runtime|script|plugin|modules|folders|data|ending|tests/\w+|posix/\w+)\.py$|^/python/unittest/"
)


def missing_variable(name: str) -> str:
    if name in invocation.secret_names():
        return f"--secret {name} hides that variable. Type it with send_secret, or give a copy under another name."
    return f"A script sees a variable only if it is set, and only with --allow-env {name}."


def failure(kind: type[parley.Error], message: str, location: str, reason: str = "") -> Failure:
    return Err(types.Failure(types.Error(wit_kind(kind), text(reason), text(message)), text(location)))


def words_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "(its __str__ failed)"


def add_hint(error: BaseException) -> None:
    if isinstance(error, ModuleNotFoundError):
        package = BUILT_IN_PACKAGES.get(error.name or "")
        error.add_note(MISSING_PACKAGE.format(name=error.name, package=package) if package else MISSING_MODULE)
    functions = [frame.f_code.co_name for frame, _ in traceback.walk_tb(error.__traceback__)]
    if isinstance(error, KeyError) and functions[-2:] == ["noting_getitem", "__getitem__"]:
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


def locate(error: BaseException, name: str, project: Container[str]) -> str:
    """The innermost line of the script, or of a built project's modules."""
    location = name
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        if file == name or file in project:
            location = f"{file}:{line}"
    return location


def describe(error: BaseException, location: str) -> Failure:
    if sys.excepthook is not sys.__excepthook__:
        with contextlib.suppress(Exception):
            sys.excepthook(type(error), error, error.__traceback__)
    if isinstance(error, OutputClosedError):
        return failure(parley.ClosedError, words_of(error), location, "output-closed")
    if isinstance(error, parley.Error):
        return failure(type(error), words_of(error), location, str(error.reason))
    add_hint(error)
    return failure(parley.Error, f"{summarise(error)}\n{format_traceback(error)}".rstrip(), location)
