"""Gives a program the script's descriptors.

A pipe, a terminal and a named file are given as they are. Output for the script's own standard
output, or for a file with no name, comes through a pipe that is copied whenever the script waits.
"""

import contextlib
import os
import stat
from collections.abc import Mapping
from typing import Self

from parley_world.imports import processes, streams, terminals, user

from parley._errors import DeniedError

from . import descriptors, waiting
from .channels import OUTPUT, WRITABLE
from .errors import system_call

NULL = "/dev/null"
OPOST = 1
MOST_READS = 64
"""At once. That empties a pipe, and bounds a flood."""


def path_of(number: int) -> str | None:
    with contextlib.suppress(KeyError, OSError):
        path = descriptors.paths[number]
        if os.path.samestat(os.fstat(number), os.stat(path)):
            return path
    return None


class Copier:
    """Copies from a pipe or a terminal to one of WASI's descriptors."""

    def __init__(self, source: int, target: int) -> None:
        self.source, self.target, self.channel = source, target, descriptors.get(source)
        if self.channel.stream:
            self.channel.stream.set_mirror(False)
        waiting.background[self.channel] = OUTPUT, self.serve

    def serve(self) -> None:
        with contextlib.suppress(OSError):
            while self.channel.unread:
                self.channel.take(os.write(self.target, self.channel.unread))
        if self.channel.stream and (self.channel.has_ended or self.channel.unread):
            descriptors.close(self.source)

    def drain(self) -> None:
        for _ in range(MOST_READS):
            if not self.channel.stream:
                return
            happening = self.channel.stream.read(waiting.MAX_READ, 0).what
            if isinstance(happening, streams.Happening_Nothing):
                return
            self.channel.accept(happening)
            self.serve()


def feed(target: int, data: bytes) -> None:
    """Writes to a pipe as it has room, and closes it."""
    channel, left = descriptors.get(target), [data]
    channel.is_blocking = False

    def serve() -> None:
        try:
            left[0] = left[0][descriptors.write(target, left[0]) :]
        except BlockingIOError:
            return
        except OSError:
            left[0] = b""
        if not left[0]:
            descriptors.close(target)

    waiting.background[channel] = WRITABLE, serve


class Redirects:
    def __init__(self, command: processes.Command, numbers: Mapping[int, int]) -> None:
        self.command, self.numbers = command, numbers
        self.far_ends: dict[int, int] = {}
        """What the program gets in place of each of the script's descriptors."""
        self.copiers: list[Copier] = []
        self.appended: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for far_end in self.far_ends.values():
            descriptors.close(far_end)

    def spawn(self) -> streams.Stream:
        for theirs, ours in self.numbers.items():
            self.give(theirs, ours)
        try:
            return system_call(self.command.spawn)
        except DeniedError as denial:
            if denial.reason != "interact" or self.numbers.get(0) != 0:
                raise
        self.give_file(0, NULL, 0)
        return system_call(self.command.spawn)

    def give_file(self, theirs: int, path: str, offset: int | None) -> None:
        system_call(self.command.redirect_to_file, theirs, path, offset)

    def give_contents(self, theirs: int, contents: bytes) -> None:
        """They must fit in a pipe."""
        reading, writing = descriptors.pipe()
        descriptors.write(writing, contents)
        descriptors.close(writing)
        self.far_ends[reading] = reading
        self.give(theirs, reading)

    def give(self, theirs: int, ours: int) -> None:
        if not descriptors.is_channel(ours):
            if path := path_of(ours):
                is_seekable = stat.S_ISREG(os.fstat(ours).st_mode)
                offset = os.lseek(ours, 0, os.SEEK_CUR) if is_seekable else 0
                self.appended += [ours] if theirs != 0 and is_seekable else []
                return self.give_file(theirs, path, offset if theirs == 0 else None)
            ours = 1 if ours == 2 and user.has_screen() else ours
            if ours not in self.far_ends:
                self.far_ends[ours] = self.pipe_from(ours) if theirs == 0 else self.pipe_to(ours)
            ours = self.far_ends[ours]
        try:
            stream = descriptors.get(ours).stream
        except DeniedError:
            stream = None
        return self.command.redirect(theirs, stream) if stream else self.give_file(theirs, NULL, None)

    def pipe_from(self, source: int) -> int:
        reading, writing = descriptors.pipe()
        feed(writing, b"".join(iter(lambda: os.read(source, waiting.MAX_READ), b"")))
        return reading

    def pipe_to(self, target: int) -> int:
        near, far = screen_for_program() if target == 1 and user.has_screen() else descriptors.pipe()
        self.copiers.append(Copier(near, target))
        return far

    def copy_output(self) -> None:
        for copier in self.copiers:
            copier.drain()

    def finish(self) -> None:
        """For when the program has ended."""
        self.copy_output()
        for number in self.appended:
            with contextlib.suppress(OSError):
                os.lseek(number, os.fstat(number).st_size, os.SEEK_SET)


def screen_for_program() -> tuple[int, int]:
    """A terminal of the user's size, whose output is copied to theirs as it is."""
    rows, columns = 24, 80
    with contextlib.suppress(OSError):
        size = system_call(descriptors.terminal(0).get_size)
        rows, columns = min(size.rows, 1000) or rows, min(size.columns, 1000) or columns
    near, far = descriptors.open_terminal(rows, columns)
    modes = system_call(terminals.get_modes, descriptors.terminal(far))
    modes.output &= ~OPOST
    system_call(terminals.set_modes, descriptors.terminal(far), modes)
    user.pass_controls()
    return near, far
