"""A program on a terminal of its own."""

import codecs
import contextlib
import errno
import io
import os
import signal
import sys
import termios
import time
import traceback
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, Self

from parley_world.imports import invocation

from parley._values import text
from parley_posix import children, descriptors, waiting
from parley_posix.channels import EXIT
from parley_posix.errors import system_call
from parley_posix.subprocesses import check_preexec, passed_numbers

use_native_pty_fork = True
BUFFER_SIZE = 8192
CONTROLS = "@abcdefghijklmnopqrstuvwxyz[\\]^_"
ALIASES = str.maketrans("`{|}~", "@[\\]^")


_INTR = b"\x03"
_EOF = b"\x04"


def _make_eof_intr() -> None:
    """Callers of the real package call this before they read those two. A new terminal always has them."""


class PtyProcessError(Exception):
    pass


def signals_ignored_by(preexec: Any) -> list[int]:
    """pexpect does `ignore_sighup` with a function of its own around the script's."""
    is_wrapper = getattr(preexec, "__qualname__", "") == "spawn._spawn.<locals>.preexec_wrapper"
    check_preexec(preexec.__closure__[0].cell_contents if is_wrapper else preexec)
    return [signal.SIGHUP] if is_wrapper else []


class PtyProcess:
    delayafterclose = 0.1
    delayafterterminate = 0.1
    argv: list[Any] | None = None
    env: Mapping[Any, Any] | None = None
    launch_dir: Any = None

    def __init__(self, pid: int, fd: int) -> None:
        self.pid = pid
        self.fd = fd
        raw = io.FileIO(fd, "r+b")
        self.fileobj = io.BufferedRWPair(raw, raw, BUFFER_SIZE)
        self.closed = False
        self.terminated = False
        """Whether the program has ended and been waited for."""
        self.flag_eof = False
        self.status: int | None = None
        self.exitstatus: int | None = None
        self.signalstatus: int | None = None
        _processes[pid] = self

    @classmethod
    def spawn(
        cls,
        argv: Sequence[Any],
        cwd: Any = None,
        env: Mapping[Any, Any] | None = None,
        echo: bool = True,
        preexec_fn: Any = None,
        dimensions: tuple[int, int] = (24, 80),
        pass_fds: Sequence[int] = (),
    ) -> Self:
        if not isinstance(argv, list | tuple):
            raise TypeError(f"argv must be a list or a tuple, not {argv!r}")
        ignored = children.ignored_signals().union(signals_ignored_by(preexec_fn))
        passed = passed_numbers(pass_fds)
        master, slave = descriptors.open_terminal(*dimensions)
        try:
            if not echo:
                system_call(descriptors.terminal(slave).set_echo, False)
            numbers = passed | dict.fromkeys(range(3), slave)
            pid = children.start(argv, numbers, cwd=cwd, variables=env, is_controlled=True, ignored=ignored)
        except BaseException:
            os.close(master)
            raise
        finally:
            os.close(slave)
        process = cls(pid, master)
        process.argv = list(argv)
        process.env = env
        process.launch_dir = cwd
        return process

    def __del__(self) -> None:
        with contextlib.suppress(Exception):
            self.close()

    def close(self, force: bool = True) -> None:
        """Hangs up, and ends the program if that does not."""
        if self.closed:
            return
        if (error := sys.exception()) is not None:
            invocation.note_failure(text("".join(traceback.format_exception_only(error)).strip()))
        self.fileobj.close()
        if not self._ends_within(self.delayafterclose) and not self.terminate(force):
            raise PtyProcessError("Could not terminate the child.")
        self.fd = -1
        self.closed = True

    def terminate(self, force: bool = False) -> bool:
        numbers = [signal.SIGHUP, signal.SIGCONT, signal.SIGINT]
        if force:
            numbers.append(signal.SIGKILL)
        for number in numbers:
            self.kill(number)
            if self._ends_within(self.delayafterterminate):
                return True
        return False

    def _ends_within(self, seconds: float) -> bool:
        if not self.terminated and (child := children.running.get(self.pid)):
            waiting.wait({child.channel: EXIT}, waiting.deadline_after(seconds))
        return not self._is_running(os.WNOHANG)

    def _is_running(self, options: int) -> bool:
        if self.terminated:
            return False
        try:
            pid, status = children.wait_for(self.pid, options)
        except ChildProcessError:
            raise PtyProcessError(
                "isalive() encountered condition where something else has waited for the child"
            ) from None
        if pid != 0:
            self.status = status
            self.terminated = True
            if os.WIFSIGNALED(status):
                self.signalstatus = os.WTERMSIG(status)
            else:
                self.exitstatus = os.WEXITSTATUS(status)
        return pid == 0

    def isalive(self) -> bool:
        """After the end of its output, this waits for the program to end too."""
        return self._is_running(0 if self.flag_eof else os.WNOHANG)

    def wait(self) -> int | None:
        self._is_running(0)
        return self.exitstatus

    def kill(self, sig: int) -> None:
        if self._is_running(os.WNOHANG):
            os.kill(self.pid, sig)

    def fileno(self) -> int:
        return self.fd

    def isatty(self) -> bool:
        return os.isatty(self.fd)

    def eof(self) -> bool:
        return self.flag_eof

    def flush(self) -> None:
        """Nothing is held back."""

    def _read_with(self, read: Any) -> Any:
        try:
            data = read()
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            data = b""
        if not data:
            self.flag_eof = True
            raise EOFError("End Of File (EOF).")
        return data

    def read(self, size: int = 1024) -> Any:
        return self._read_with(lambda: self.fileobj.read1(size))

    def readline(self) -> Any:
        return self._read_with(self.fileobj.readline)

    def write(self, s: Any, flush: bool = True) -> int:
        return os.write(self.fd, s)

    def sendcontrol(self, char: str) -> tuple[int, bytes]:
        code = 127 if char == "?" else CONTROLS.find(chr(ord(char)).lower().translate(ALIASES))
        byte = bytes([code]) if code >= 0 else b""
        return os.write(self.fd, byte), byte

    def sendeof(self) -> tuple[int, bytes]:
        return os.write(self.fd, _EOF), _EOF

    def sendintr(self) -> tuple[int, bytes]:
        return os.write(self.fd, _INTR), _INTR

    def getecho(self) -> bool:
        self.echo = system_call(descriptors.terminal(self.fd).echo)
        return self.echo

    def setecho(self, state: bool) -> None:
        system_call(descriptors.terminal(self.fd).set_echo, bool(state))
        self.echo = state

    def waitnoecho(self, timeout: float | None = None) -> bool:
        began = time.monotonic()
        while self.getecho():
            if timeout is not None and time.monotonic() - began > timeout:
                return False
            time.sleep(0.1)
        return True

    def getwinsize(self) -> tuple[int, int]:
        return termios.tcgetwinsize(self.fd)

    def setwinsize(self, rows: int, cols: int) -> None:
        termios.tcsetwinsize(self.fd, (rows, cols))


_processes: weakref.WeakValueDictionary[int, PtyProcess] = weakref.WeakValueDictionary()


def close_all() -> None:
    """For the end of the script, as some are held by what is never finalised."""
    for process in list(_processes.values()):
        process.__del__()


class PtyProcessUnicode(PtyProcess):
    def __init__(self, pid: int, fd: int, encoding: str = "utf-8", codec_errors: str = "strict") -> None:
        super().__init__(pid, fd)
        self.encoding = encoding
        self.codec_errors = codec_errors
        self.decoder = codecs.getincrementaldecoder(encoding)(codec_errors)

    def _read_with(self, read: Any) -> Any:
        return self.decoder.decode(super()._read_with(read))

    def write(self, s: Any, flush: bool = True) -> int:
        return super().write(s.encode(self.encoding))
