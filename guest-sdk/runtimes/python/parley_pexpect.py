"""Adapts the real pexpect, once each of its modules has loaded, where POSIX calls do not suffice or are slow."""

import functools
import queue
from collections.abc import Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

from parley_posix import children, descriptors, waiting
from parley_posix.channels import OUTPUT, Channel

PAUSE = 0.01
"""`PopenSpawn` asks its queue in a loop, and each asking is a step of a recording."""


def which(filename: Any, env: Mapping[str, str] | None = None) -> str | None:
    """Asks the host, as a script may start a program whose folder it cannot read."""
    try:
        return children.find(children.word(filename), env)
    except FileNotFoundError:
        return None


class PipeQueue:
    """Stands for the thread with which `PopenSpawn` reads its pipe, and for that thread's queue."""

    def __init__(self, target: Any) -> None:
        self.spawn = target.__self__
        channel = descriptors.channel_of(self.spawn.proc.stdout.fileno())
        assert channel is not None
        self.channel = channel
        self.pieces: list[bytes] = []
        self.was_empty = False

    def start(self) -> None:
        self.spawn._read_queue = self
        waiting.background[self.channel] = OUTPUT, self.serve

    def serve(self) -> None:
        self.pieces.append(self.channel.take(len(self.channel.unread)))
        if self.channel.has_ended:
            del waiting.background[self.channel]

    def get_nowait(self) -> bytes | None:
        if not any(self.pieces) and not self.channel.has_ended:
            waiting.background.pop(self.channel)
            try:
                waiting.wait({self.channel: OUTPUT}, waiting.deadline_after(PAUSE if self.was_empty else 0))
            finally:
                waiting.background[self.channel] = OUTPUT, self.serve
            self.serve()
        data = b"".join(self.pieces)
        self.pieces.clear()
        self.was_empty = not data
        if not data and not self.channel.has_ended:
            raise queue.Empty
        return data or None


def shorten_reads(spawn: Any) -> None:
    """Shortcut: when output has arrived, `read_nonblocking` skips its calls of `select`. All else is pexpect's own."""
    with_select = spawn.read_nonblocking

    @functools.wraps(with_select)
    def read_nonblocking(self: Any, size: int = 1, timeout: float | None = -1) -> Any:
        channel = descriptors.table.get(self.child_fd)
        if type(channel) is Channel and not self.closed and waiting.take_arrived(channel, size):
            return super(spawn, self).read_nonblocking(size)
        return with_select(self, size, timeout)

    spawn.read_nonblocking = read_nonblocking


def adapt(module: ModuleType) -> None:
    if module.__name__ == "pexpect.pty_spawn":
        shorten_reads(module.spawn)
    if module.__name__ in ("pexpect", "pexpect.utils", "pexpect.pty_spawn"):
        vars(module)["which"] = which
    elif module.__name__ == "pexpect.popen_spawn":
        vars(module)["threading"] = SimpleNamespace(Thread=PipeQueue)
