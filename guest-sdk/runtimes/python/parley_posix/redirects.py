"""Gives a program the script's descriptors.

A file, a pipe and a terminal are given as they are. Output for the script's own standard output or
error comes through a pipe that is copied whenever the script waits.
"""

import contextlib
import os
from collections.abc import Mapping
from typing import Self

from parley_world.imports import machine, processes, streams, terminals, types, user

from parley._errors import DeniedError

from . import descriptors, metadata, transfers, waiting
from .channels import OUTPUT, WRITABLE, Channel
from .errors import is_old, system_call, unavailable
from .open_files import OpenFile, Output

NULL = "/dev/null"
OPOST = 1
HIGHEST_DESCRIPTOR = 255
MOST_READS = 64
"""At once. That empties a pipe, and bounds a flood."""


def take_channel(number: int) -> Channel:
    """Takes one of the runtime's own channels out of the table, where the script could close or replace it."""
    channel = descriptors.table.pop(number)
    assert isinstance(channel, Channel)
    return channel


def release(channel: Channel) -> None:
    waiting.background.pop(channel, None)
    channel.close()


def open_pipe() -> tuple[Channel, Channel]:
    reading, writing = descriptors.pipe()
    return take_channel(reading), take_channel(writing)


def users_size() -> types.Size | None:
    try:
        return system_call(descriptors.terminal(0).get_size) if is_old() else system_call(machine.window_size, 1)
    except OSError:
        return None


def open_screen() -> tuple[Channel, Channel]:
    """A terminal of the user's size, whose output is copied to theirs as it is."""
    size = users_size() or types.Size(0, 0)
    near, far = descriptors.open_terminal(size.rows or 24, size.columns or 80)
    modes = system_call(terminals.get_modes, descriptors.terminal(far))
    modes.output &= ~OPOST
    system_call(terminals.set_modes, descriptors.terminal(far), modes)
    user.pass_controls()
    return take_channel(near), take_channel(far)


class Copier:
    """Copies from a pipe or a terminal. If the target fails, the source is closed, and so the program fails too."""

    def __init__(self, source: Channel, target: Output | OpenFile) -> None:
        self.source = source
        self.target = target
        if source.stream:
            source.stream.set_mirror(False)
        waiting.background[source] = OUTPUT, self.serve

    def serve(self) -> None:
        with contextlib.suppress(OSError):
            while self.source.unread and (isinstance(self.target, Output) or self.target.references):
                self.source.take(self.target.write(self.source.unread))
        if self.source.has_ended or self.source.unread:
            release(self.source)

    def drain(self) -> None:
        for _ in range(MOST_READS):
            if not self.source.stream:
                return
            happening = self.source.stream.read(waiting.MAX_READ, 0).what
            if isinstance(happening, streams.Happening_Nothing):
                return
            self.source.accept(happening)
            self.serve()


class Feeder:
    """Writes to a pipe as it has room, and closes it."""

    def __init__(self, target: Channel, data: bytes) -> None:
        self.target = target
        self.unwritten = data
        target.is_blocking = False
        waiting.background[target] = WRITABLE, self.serve

    def serve(self) -> None:
        try:
            self.unwritten = self.unwritten[transfers.write(self.target, self.unwritten) :]
        except BlockingIOError:
            return
        except OSError:
            self.unwritten = b""
        if not self.unwritten:
            release(self.target)


def went_by_pipe(number: int, file: OpenFile) -> bool:
    """An old recording has a pipe for a file that could not be opened again by its name."""
    if not is_old():
        return False
    try:
        return file.old_path is None or not os.path.samestat(metadata.fstat(number), metadata.stat(file.old_path))
    except OSError:
        return True


class Redirects:
    def __init__(self, command: processes.Command, numbers: Mapping[int, int]) -> None:
        self.command = command
        self.numbers = numbers
        """The script's descriptor for each of the program's."""
        self.far_ends: dict[object, Channel] = {}
        """What the program gets in place of each thing that it cannot be given. Closed once it has started."""
        self.copiers: list[Copier] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for far_end in self.far_ends.values():
            release(far_end)

    def spawn(self) -> streams.Stream:
        for theirs, ours in self.numbers.items():
            self.give(theirs, ours)
        try:
            return system_call(self.command.spawn)
        except DeniedError as denial:
            if denial.reason != "interact" or not descriptors.is_users(self.numbers[0]):
                raise
        self.give_channel(0, None)
        return system_call(self.command.spawn)

    def give_channel(self, theirs: int, channel: Channel | None) -> None:
        if channel and channel.stream:
            self.command.redirect(theirs, channel.stream)
        else:
            system_call(self.command.redirect_to_file, theirs, NULL, None)

    def give_contents(self, theirs: int, contents: bytes) -> None:
        """They must fit in a pipe."""
        reading, writing = open_pipe()
        transfers.write(writing, contents)
        release(writing)
        self.far_ends[reading] = reading
        self.give_channel(theirs, reading)

    def give(self, theirs: int, ours: int) -> None:
        if theirs > HIGHEST_DESCRIPTOR:
            raise unavailable(f"passing descriptor {theirs}", f"a program gets none above {HIGHEST_DESCRIPTOR}")
        if theirs == ours and theirs <= 2 and ours not in descriptors.table:
            return self.give_channel(theirs, None)
        try:
            description = descriptors.get(ours)
        except DeniedError:
            return self.give_channel(theirs, None)
        if isinstance(description, Channel):
            self.give_channel(theirs, description)
        elif isinstance(description, Output):
            self.give_channel(theirs, self.pipe_to_output(description))
        elif went_by_pipe(ours, description):
            self.give_channel(theirs, self.pipe_for_file(description, is_input=theirs == 0))
        else:
            system_call(description.handle.give_to, self.command, theirs)

    def pipe_to_output(self, output: Output) -> Channel:
        """On a screen, output and error share one terminal, which keeps them in order."""
        has_screen = user.has_screen()
        target = Output(1) if has_screen else output
        if target.number not in self.far_ends:
            near, self.far_ends[target.number] = open_screen() if has_screen else open_pipe()
            self.copiers.append(Copier(near, target))
        return self.far_ends[target.number]

    def pipe_for_file(self, file: OpenFile, *, is_input: bool) -> Channel:
        if file not in self.far_ends:
            reading, writing = open_pipe()
            if is_input:
                Feeder(writing, file.read(1 << 30))
            else:
                self.copiers.append(Copier(reading, file))
            self.far_ends[file] = reading if is_input else writing
        return self.far_ends[file]

    def copy_output(self) -> None:
        for copier in self.copiers:
            copier.drain()
