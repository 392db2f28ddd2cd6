"""`readline`. The history works, but `input` has only the terminal's own editing, and says so where that matters."""

import builtins
import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NoReturn

from parley._lines import is_library

from .errors import unavailable

backend = "readline"
_WHY = "input() has only the terminal's own editing"
_plain_input = builtins.input


@dataclass
class _State:
    history: list[str] = field(default_factory=list)
    history_length: int = -1
    """The most lines that are written to a file. A negative number means all."""
    adds_to_history: bool = True
    completer: Callable[[str, int], str | None] | None = None
    delimiters: str = " \t\n`~!@#$%^&*()-=+[{]}\\|;:'\",<>/?"
    hooks: dict[str, object] = field(default_factory=dict)
    """What would change how a line is edited, by the name of the function that set it."""


_state = _State()


def _input(prompt: object = "", /) -> str:
    """As in CPython, this module has a say only when both ends are a terminal."""
    is_edited = sys.stdin.isatty() and sys.stdout.isatty()
    if is_edited and not is_library(sys._getframe(1).f_globals):
        for name in _state.hooks:
            warnings.warn(str(unavailable(f"readline.{name}", _WHY)), RuntimeWarning, stacklevel=2)
    line = _plain_input(prompt)
    if is_edited and line and _state.adds_to_history and _state.history[-1:] != [line]:
        add_history(line)
    return line


def _set_hook(name: str, function: object) -> None:
    if function is None:
        _state.hooks.pop(name, None)
    elif callable(function):
        _state.hooks[name] = function
    else:
        raise TypeError(f"{name}(func): argument not callable")


def set_completer(function: Any = None, /) -> None:
    _set_hook("set_completer", function)
    _state.completer = function


def get_completer() -> Any:
    return _state.completer


def set_startup_hook(function: object = None, /) -> None:
    _set_hook("set_startup_hook", function)


def set_pre_input_hook(function: object = None, /) -> None:
    _set_hook("set_pre_input_hook", function)


def set_completion_display_matches_hook(function: object = None, /) -> None:
    _set_hook("set_completion_display_matches_hook", function)


def parse_and_bind(line: str, /) -> None:
    _state.hooks["parse_and_bind"] = line


def read_init_file(filename: Any = None, /) -> None:
    with open(os.path.expanduser("~/.inputrc") if filename is None else filename, errors="surrogateescape") as file:
        parse_and_bind(file.read())


def set_completer_delims(delimiters: str, /) -> None:
    _state.delimiters = delimiters


def get_completer_delims() -> str:
    return _state.delimiters


def _refuse_editing(*_: object) -> NoReturn:
    raise unavailable("editing a line with readline", _WHY)


get_begidx = get_endidx = get_completion_type = get_line_buffer = insert_text = redisplay = _refuse_editing


def set_auto_history(on: bool, /) -> None:
    _state.adds_to_history = bool(on)


def add_history(line: str, /) -> None:
    if not isinstance(line, str):
        raise TypeError(f"add_history() argument must be str, not {type(line).__name__}")
    _state.history.append(line)


def clear_history() -> None:
    _state.history.clear()


def get_current_history_length() -> int:
    return len(_state.history)


def get_history_item(number: int, /) -> str | None:
    """Counting from 1."""
    return _state.history[number - 1] if 1 <= number <= len(_state.history) else None


def _check_place(index: int) -> None:
    if index < 0:
        raise ValueError("History index cannot be negative")
    if index >= len(_state.history):
        raise ValueError(f"No history item at position {index}")


def remove_history_item(index: int, /) -> None:
    _check_place(index)
    del _state.history[index]


def replace_history_item(index: int, line: str, /) -> None:
    _check_place(index)
    _state.history[index] = line


def set_history_length(length: int, /) -> None:
    _state.history_length = length


def get_history_length() -> int:
    return _state.history_length


def _history_path(filename: Any) -> Any:
    return os.path.expanduser("~/.history") if filename is None else filename


def _read_lines(filename: Any) -> list[str]:
    with open(_history_path(filename), errors="surrogateescape") as file:
        return [line.removesuffix("\n") for line in file]


def _write_lines(filename: Any, lines: list[str]) -> None:
    first = max(len(lines) - _state.history_length, 0) if _state.history_length >= 0 else 0
    number = os.open(_history_path(filename), os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    with open(number, "w", errors="surrogateescape") as file:
        file.writelines(f"{line}\n" for line in lines[first:])


def read_history_file(filename: Any = None, /) -> None:
    _state.history.extend(line for line in _read_lines(filename) if line)


def write_history_file(filename: Any = None, /) -> None:
    _write_lines(filename, _state.history)


def append_history_file(count: int, filename: Any = None, /) -> None:
    if count < 0:
        raise ValueError("nelements must be positive")
    newest = _state.history[max(len(_state.history) - count, 0) :]
    _write_lines(filename, _read_lines(filename) + newest)


def _on_import() -> None:
    vars(builtins)["input"] = _input
