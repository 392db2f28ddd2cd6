"""What CPython does when a script has ended. This interpreter is never shut down, so it is done by hand."""

import _io
import atexit
import contextlib
import gc
import io
import sys
import traceback
import weakref
from collections.abc import Iterable
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

from parley_world.imports import invocation

from parley._values import text
from parley_posix import children, descriptors, files
from parley_posix.errors import is_old
from parley_posix.open_files import OpenFile, OutputClosedError

BUFFERS = (io.BufferedReader, io.BufferedWriter, io.BufferedRandom, io.BufferedRWPair)
IN_MEMORY = (io.BytesIO, io.StringIO)
CODE_AND_CONSTANTS = (ModuleType, FunctionType, BuiltinFunctionType, type, str, bytes, int, float, _io._IOBase)

_handles: list[object] = []
"""Dropping one would hang its program up at once. At the end of the run, the host lets it finish its last input."""


class Anchor:
    """Lies in a module's globals, so that they can be found again if they outlive the module."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace
        namespace["__parley_anchor__"] = self


def report(action: str, error: BaseException) -> None:
    words = "".join(traceback.format_exception_only(error))
    invocation.print_error(text(f"Exception ignored while {action}:\n{words}").encode())


def open_handles() -> list[tuple[Any, Any]]:
    """Each of the host's and the engine's handles, with the finalizer that drops it. The oldest is first."""
    found = []
    for finalizer in list(vars(weakref.finalize)["_registry"]):
        held = finalizer.peek()
        if held and type(held[0]).__module__.startswith("parley_world."):
            found.append((held[0], finalizer))
    return found


def keep_handles() -> None:
    """Their finalizers would otherwise run among the exit functions, which may still need the handles."""
    for handle, finalizer in open_handles():
        finalizer.atexit = False
        _handles.append(handle)


def depth_of(file: object) -> int:
    """A file object is closed before those that it may be writing to, which are deeper."""
    if isinstance(file, io.TextIOWrapper):
        return 0
    if isinstance(file, files.FileIO):
        return 4
    if isinstance(file, io.RawIOBase):
        return 3
    return 2 if isinstance(file, BUFFERS) else 1


def file_objects() -> list[Any]:
    """Those that the script made, from the outermost. The runtime's own are frozen, and so are not listed."""
    found = (each for each in gc.get_objects() if issubclass(type(each), _io._IOBase))
    return sorted((file for file in found if type(file) not in IN_MEMORY), key=depth_of)


def drop_modules(names: Iterable[str]) -> None:
    """Lets objects be finalised while their globals are whole. Globals that something still holds are then emptied."""
    namespaces = (getattr(sys.modules.pop(name, None), "__dict__", {}) for name in names)
    anchors = [weakref.ref(Anchor(namespace)) for namespace in namespaces]
    gc.collect()
    survivors = [anchor.namespace for reference in anchors if (anchor := reference())]
    for namespace in survivors:
        for name in [name for name, value in namespace.items() if is_data(name, value)]:
            namespace[name] = None
    if survivors:
        gc.collect()


def is_data(name: object, value: object) -> bool:
    """Code, constants and files stay, as a `__del__` is likely to use them."""
    is_special = isinstance(name, str) and name.startswith("__")
    return not is_special and not issubclass(type(value), CODE_AND_CONSTANTS)


def flush_output() -> bool:
    """False if something was lost, other than to a reader that has left."""
    is_whole = True
    for name in ("stdout", "stderr", "__stdout__", "__stderr__"):
        try:
            getattr(sys, name).flush()
        except (AttributeError, OutputClosedError, ValueError):
            pass
        except Exception as error:
            if is_whole:
                report(f"flushing sys.{name}", error)
            is_whole = False
    return is_whole


def close_files(opened: list[Any]) -> None:
    for file in opened:
        try:
            file.close()
        except (OutputClosedError, ValueError):
            pass
        except Exception as error:
            report(f"closing {file!r}", error)


def flush_as_recorded() -> None:
    """An old recording lacks whatever a `__del__` would send, and what was left in a buffer that no global held."""
    held = [id(value) for value in vars(sys.modules["__main__"]).values()]
    for file in file_objects():
        with contextlib.suppress(Exception):
            if id(file) in held or isinstance(descriptors.table.get(file.fileno()), OpenFile):
                file.flush()


def finish(own_modules: Iterable[str]) -> bool:
    """`own_modules` gives the names of the script's modules. False if some of standard output could not be written."""
    keep_handles()
    atexit._run_exitfuncs()
    close_terminals = sys.modules["ptyprocess.ptyprocess"].close_all
    if is_old():
        close_terminals()
        children.finish()
        flush_as_recorded()
        return flush_output()
    keep_handles()
    # Held here, as a collection might finalise a file before the buffer that writes to it.
    opened = file_objects()
    is_whole = flush_output()
    # The script's own replacements may need its globals, which are about to go.
    sys.stdout = sys.__stdout__
    sys.stderr = sys.__stderr__
    drop_modules(list(own_modules))
    close_terminals()
    children.finish()
    if is_whole:
        is_whole = flush_output()
    close_files(opened)
    return is_whole


def drop_conversations() -> None:
    """For after `finish`, when the run goes on. The engine then hands back what a conversation has not read."""
    for handle, _ in reversed(open_handles()):
        if type(handle).__module__.endswith((".engine", ".extensions")):
            handle.__exit__(None, None, None)
