"""`socket.socket`, for a client's stream connections, under `--allow-connect`."""

import errno
import os
import socket
import stat
from typing import Any, NoReturn, Self

from parley_world.imports import streams

from . import children, descriptors, files, waiting
from .channels import OUTPUT, Channel
from .errors import os_error, system_call, unavailable

AF_UNIX = getattr(socket, "AF_UNIX", 3)


class Socket:
    def __init__(self, family: int = socket.AF_INET, type: int = socket.SOCK_STREAM, proto: int = 0) -> None:
        if type != socket.SOCK_STREAM:
            raise unavailable("this kind of socket", "a script has only TCP and Unix stream connections")
        self.family, self.type, self.proto = family, type, proto
        self.timeout = socket.getdefaulttimeout()
        self._channel = Channel(None, stat.S_IFSOCK)
        self._number = descriptors.add(self._channel)
        self._peer: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def connect(self, address: Any) -> None:
        if self.family == AF_UNIX:
            name = f"unix:{children.from_host(children.word(address))}"
        else:
            host, port = address[0] or "localhost", address[1]
            name = f"tcp:[{host}]:{port}" if ":" in host else f"tcp:{host}:{port}"
        self._channel.stream, self._peer = system_call(streams.connect, name), address
        self._channel.has_ended = self._channel.has_room = False

    def connect_ex(self, address: Any) -> int:
        try:
            self.connect(address)
        except (ConnectionError, TimeoutError) as error:
            return error.errno or errno.EIO
        return 0

    def _connected(self) -> int:
        if self._channel.stream is None:
            raise os_error(errno.ENOTCONN if self._number >= 0 else errno.EBADF)
        return self._number

    def recv(self, most: int, flags: int = 0) -> bytes:
        number = self._connected()
        if self.timeout and not waiting.wait({self._channel: OUTPUT}, waiting.deadline_after(self.timeout)):
            raise TimeoutError("timed out")
        return descriptors.read(number, most)

    def recv_into(self, space: Any, most: int = 0, flags: int = 0) -> int:
        data = self.recv(most or len(space))
        space[: len(data)] = data
        return len(data)

    def send(self, data: Any, flags: int = 0) -> int:
        return descriptors.write(self._connected(), data)

    def sendall(self, data: Any, flags: int = 0) -> None:
        self.send(data)

    def shutdown(self, how: int) -> None:
        if how != socket.SHUT_RD and self._channel.stream:
            system_call(self._channel.stream.write_eof)

    def makefile(self, mode: str = "r", buffering: int | None = None, **options: Any) -> Any:
        mode = mode.replace("rw", "r+").replace("wr", "r+")
        return open(os.dup(self._connected()), mode, -1 if buffering is None else buffering, **options)

    def fileno(self) -> int:
        return self._number

    def detach(self) -> int:
        number, self._number = self._number, -1
        return number

    def close(self) -> None:
        if descriptors.table.get(self._number) is self._channel:
            descriptors.close(self._number)
        self._number = -1

    def settimeout(self, seconds: float | None) -> None:
        self.timeout, self._channel.is_blocking = seconds, seconds != 0

    def gettimeout(self) -> float | None:
        return self.timeout

    def setblocking(self, on: bool) -> None:
        self.settimeout(None if on else 0)

    def setsockopt(self, *_: object) -> None:
        """The host chooses the options."""

    def getsockopt(self, *_: object) -> int:
        return 0

    def getpeername(self) -> Any:
        return self._peer

    def getsockname(self) -> NoReturn:
        raise os_error(errno.ENOTSUP)

    def bind(self, *_: object) -> NoReturn:
        raise unavailable("a server socket", "a script can only connect")

    listen = accept = bind


def addresses_of(host: str, port: Any, *_: object, **__: object) -> list[tuple[Any, ...]]:
    """The host looks the name up when it connects."""
    return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (host, int(port)))]


def host_name() -> str:
    return files.system_file("/etc/hostname").strip() or "localhost"


def install() -> None:
    vars(socket).update(AF_UNIX=AF_UNIX, getaddrinfo=addresses_of, gethostname=host_name, socket=Socket)
