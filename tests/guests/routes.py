"""Goes round the engine, and tries each function of the WIT that could reach a program.

With no argument, it prints what came of each. The policy allows only the line `ok`.
With one, that is JSON: a list of steps, each a route's name and bytes, for the stream that is given.
"""

import contextlib
import dataclasses
import json
import os
import sys
from collections.abc import Callable

from componentize_py_types import Err
from parley_world.imports import files, processes, sockets, streams, terminals, types, user

import parley

KILL_CHARACTER, ISTRIP, ICANON = 3, 0o40, 0o2
given = streams.given()


def with_modes(stream: streams.Stream, **changes: object) -> None:
    terminals.set_modes(stream, dataclasses.replace(terminals.get_modes(stream), **changes))


def set_kill_character(stream: streams.Stream, byte: int) -> None:
    characters = bytearray(terminals.get_modes(stream).characters)
    characters[KILL_CHARACTER] = byte
    with_modes(stream, characters=bytes(characters))


def listener() -> processes.Command:
    """A program that adds all of its input to `heard`."""
    command = processes.Command(["./listener"])
    command.use_pipes()
    return command


def start_on(end: streams.Stream, *descriptors: int) -> streams.Stream:
    command = listener()
    for descriptor in descriptors:
        command.redirect(descriptor, end)
    return command.spawn()


def write_to_pipe(data: bytes) -> None:
    reading, writing = processes.pipe()
    with start_on(reading, 0), writing:
        writing.write(data)


def fill_pipe_first(data: bytes) -> None:
    reading, writing = processes.pipe()
    writing.write(data)
    start_on(reading, 0).close()


def join_two_programs() -> None:
    reading, writing = processes.pipe()
    with start_on(writing, 1):
        start_on(reading, 0)


def write_to_terminal(data: bytes, *, is_far: bool, is_early: bool = False) -> None:
    near, far = terminals.open_pair(types.Size(80, 24))
    end = far if is_far else near
    if is_early:
        end.write(data)
    with start_on(far, 0, 1, 2):
        end.write(data)


def give_path(data: bytes) -> None:
    with open("scratch/input", "wb") as file:
        file.write(data)
    command = listener()
    command.redirect_to_file(0, "scratch/input", 0)
    command.spawn().close()


def give_open_file() -> None:
    command = listener()
    files.open(None, b"scratch/input", files.OpenFlags.READ, 0).value.give_to(command, 0)
    command.spawn()


def set_up_a_letter_to_kill() -> None:
    near, far = terminals.open_pair(types.Size(80, 24))
    with near:
        set_kill_character(far, ord("k"))


def named_pipe() -> streams.Stream:
    if not os.path.exists("scratch/fifo"):
        files.make_named_pipe(None, b"scratch/fifo", 0o600)
    opened = files.open(None, b"scratch/fifo", files.OpenFlags.READ | files.OpenFlags.WRITE, 0).value
    assert isinstance(opened, streams.Stream)
    return opened


def ask_for(sequence: str) -> parley.Conversation:
    """A conversation whose program has asked for the mouse or for pastes."""
    conversation = parley.spawn(["./listener", sequence], view="rendered")
    conversation.expect("ready")
    return conversation


def socket() -> streams.Stream:
    return streams.connect("unix:socket")


ROUTES: dict[str, Callable[[], object]] = {
    "write": lambda: given.write(b"reload\r"),
    "answer": lambda: given.answer(b"\x1b[1;1R"),
    "write-secret": lambda: given.write_secret("PASSWORD"),
    "write-secret-slowly": lambda: given.write_secret_slowly("PASSWORD", 1),
    "write-eof": given.write_eof,
    "write-break": given.write_break,
    "resize": lambda: given.resize(types.Size(10, 10)),
    "set-size": lambda: terminals.set_size(given, types.Size(0, 0)),
    "set-echo": lambda: given.set_echo(False),
    "set-modes": lambda: with_modes(given, local=terminals.get_modes(given).local ^ ICANON),
    "discard": lambda: terminals.discard(given, False, True),
    "set-modem-lines": lambda: terminals.set_modem_lines(given, 0, 2),
    "signal": lambda: processes.signal(given, "INT"),
    "signal-group": lambda: processes.signal_group(given, "INT"),
    "signal-process": lambda: processes.signal_process(processes.pid(given) or 0, "INT"),
    "spawn": lambda: listener().spawn().write(b"reload\n"),
    "pipe": lambda: write_to_pipe(b"reload\n"),
    "redirect, of a pipe with bytes in it": lambda: fill_pipe_first(b"reload\n"),
    "redirect, of another program's output": join_two_programs,
    "redirect, of a named pipe": lambda: start_on(named_pipe(), 0),
    "input, as a program's": lambda: start_on(user.input(), 0),
    "redirect-to-file": lambda: give_path(b"reload\n"),
    "give-to": give_open_file,
    "open": lambda: named_pipe().write(b"reload\n"),
    "open-pair": lambda: write_to_terminal(b"reload\r", is_far=False),
    "open-pair, typed into early": lambda: write_to_terminal(b"reload\r", is_far=False, is_early=True),
    "open-pair, at its far end": lambda: write_to_terminal(b"ok\r", is_far=True),
    "open-pair, with a letter to kill": set_up_a_letter_to_kill,
    "open-pair, stripping": lambda: with_modes(terminals.open_pair(types.Size(9, 9))[0], input=ISTRIP | 0o400),
    "connect": lambda: socket().write(b"reload\n"),
    "connect-within": lambda: sockets.connect_within("unix:socket", None).write_eof(),
    "set-option": lambda: sockets.set_option(socket(), "SO_RCVBUF", 1),
    "send-keys": lambda: parley.given().send_keys("up"),
    "click": lambda: ask_for("?1000;1006h").click((0, 0)),
    "paste": lambda: ask_for("?2004h").paste("reload\n"),
}

STEPS: dict[str, Callable[[bytes], object]] = {
    "write": given.write,
    "answer": given.answer,
    "secret": lambda _: given.write_secret("PASSWORD"),
    "eof": lambda _: given.write_eof(),
    "signal": lambda _: processes.signal(given, "INT"),
    "kill character": lambda data: set_kill_character(given, (data or b"\r")[0]),
    "discard": lambda _: terminals.discard(given, True, True),
    "read": lambda _: given.read(100, streams.now() + 2_000_000),
    "pipe": write_to_pipe,
    "full pipe": fill_pipe_first,
    "file": give_path,
    "far end": lambda data: write_to_terminal(data, is_far=True),
    "full terminal": lambda data: write_to_terminal(data, is_far=False, is_early=True),
}


def try_each_route() -> None:
    for name, route in ROUTES.items():
        try:
            route()
            print(f"{name}: allowed")
        except Err as error:
            print(f"{name}: {error.value.kind.name.lower()} {error.value.reason}")
        except parley.DeniedError as error:
            print(f"{name}: denied {error.reason}")
    given.write(b"ok\r")


def take_steps(steps: list[tuple[str, list[int]]]) -> None:
    for name, data in steps:
        with contextlib.suppress(Err):
            STEPS[name](bytes(data))


if sys.argv[1:]:
    take_steps(json.loads(sys.argv[1]))
else:
    try_each_route()
