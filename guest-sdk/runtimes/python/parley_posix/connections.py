"""`_socket.socket`, for a client's stream connections, under `--allow-connect`."""

import _socket
import errno
import operator
import os
import stat
import struct
from typing import Any, NoReturn

from componentize_py_types import Err
from parley_world.imports import sockets, streams

from . import addresses, children, descriptors, signals, transfers, waiting
from .addresses import AF_INET, AF_INET6, AF_UNIX, SOCK_STREAM
from .channels import OUTPUT, Channel
from .errors import as_os_error, is_old, os_error, system_call, unavailable
from .refusals import unsupported

SOCK_NONBLOCK, SOCK_CLOEXEC = 0o4000, 0o2000000
MSG_OOB, MSG_PEEK, MSG_DONTWAIT, MSG_WAITALL, MSG_NOSIGNAL = 1, 2, 0x40, 0x100, 0x4000
SHUT_RD, SHUT_WR, SHUT_RDWR = range(3)
SOL_IP, SOL_SOCKET, SOL_TCP = 0, 1, 6
SO_TYPE, SO_ERROR, SO_ACCEPTCONN, SO_DOMAIN = 3, 4, 30, 39
HOSTS_OPTIONS = {
    (SOL_IP, 1): "IP_TOS",
    (SOL_SOCKET, 2): "SO_REUSEADDR",
    (SOL_SOCKET, 7): "SO_SNDBUF",
    (SOL_SOCKET, 8): "SO_RCVBUF",
    (SOL_SOCKET, 9): "SO_KEEPALIVE",
    (SOL_TCP, 1): "TCP_NODELAY",
    (SOL_TCP, 4): "TCP_KEEPIDLE",
    (SOL_TCP, 5): "TCP_KEEPINTVL",
    (SOL_TCP, 6): "TCP_KEEPCNT",
}
SWITCHES = ("SO_KEEPALIVE", "SO_REUSEADDR", "TCP_NODELAY")
"""The options that are on or off. Each is off at first."""
ONLY_STREAMS = "a script has only TCP and Unix stream connections"


class Connection(Channel):
    """What the descriptors of one socket share. It has a stream once it is connected."""

    def __init__(self, family: int) -> None:
        super().__init__(None, stat.S_IFSOCK)
        self.family = family
        self.options: dict[str, int] = {}
        """Those that were set before it was connected."""
        self.asked_address: Any = None


def checked_timeout(seconds: float | None) -> float | None:
    if seconds is None:
        return None
    if seconds != seconds or seconds < 0:
        raise ValueError("Timeout value out of range")
    if seconds > 2**63 / 1e9:
        raise OverflowError("timestamp out of range for platform time_t")
    return float(seconds)


def check_flags(flags: int, known: int) -> None:
    if operator.index(flags) & ~known and not is_old():
        raise unavailable(f"a socket's flag {flags & ~known:#x}", "a script has only a connection's ordinary bytes")


def host_address(family: int, address: Any) -> str:
    """As the host writes it."""
    if family == AF_UNIX:
        if os.fsdecode(address).startswith("\0"):
            raise unavailable("an abstract socket", "a grant can name only a socket that has a file")
        return f"unix:{children.from_host(children.word(address))}"
    name = "AF_INET6" if family == AF_INET6 else "AF_INET"
    if not isinstance(address, tuple):
        raise TypeError(f"connect(): {name} address must be tuple, not {type(address).__name__}")
    if not 2 <= len(address) <= (4 if family == AF_INET6 else 2):
        raise TypeError(f"{name} address must be a pair (host, port)")
    host = addresses.host_text(address[0]) or "localhost"
    port = operator.index(address[1])
    if not 0 <= port <= 0xFFFF:
        raise OverflowError("connect(): port must be 0-65535.")
    if any(address[2:]):
        raise unavailable("an IPv6 flow or scope", "a script names only a host and a port")
    return f"tcp:[{host}]:{port}" if ":" in host else f"tcp:{host}:{port}"


def script_address(written: str) -> Any:
    kind, _, rest = written.partition(":")
    if kind == "unix":
        return rest
    host, _, port = rest.rpartition(":")
    return addresses.socket_address(host.strip("[]"), int(port))


def open_stream(address: str, timeout: float | None) -> streams.Stream:
    """A socket that does not block is connected at once too, within the host's usual 30 s."""
    if timeout == 0 or is_old():
        return streams.connect(address)
    deadline = waiting.deadline_after(timeout)
    while True:
        until = waiting.soonest(deadline)
        try:
            return sockets.connect_within(address, None if until is None else max(until - streams.now(), 1))
        except Err as failure:
            if until is None or failure.value.reason not in ("timed-out", "ETIMEDOUT"):
                raise
        if until == deadline:
            raise TimeoutError("timed out")
        signals.look_for_signals()


class socket:
    """Python's own `socket.socket` derives from this."""

    __slots__ = ("_family", "_number", "_proto", "_timeout")

    def __init__(self, family: int = -1, type: int = -1, proto: int = -1, fileno: int | None = None) -> None:
        self._number = -1
        """-1 while it is not open."""
        self._timeout = _socket.getdefaulttimeout()
        self._proto = max(proto, 0)
        if fileno is None:
            family = AF_INET if operator.index(family) == -1 else family
            kind = SOCK_STREAM if operator.index(type) == -1 else type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC)
            if family not in (AF_INET, AF_INET6, AF_UNIX) or kind != SOCK_STREAM or self._proto not in (0, SOL_TCP):
                raise unsupported("this kind of socket", ONLY_STREAMS)
            fileno = descriptors.add(Connection(int(family)))
        elif operator.index(fileno) < 0:
            raise ValueError("negative file descriptor")
        self._family = connection_of(fileno).family
        self._number = fileno
        if type != -1 and type & SOCK_NONBLOCK:
            self.settimeout(0)
        elif self._timeout is not None:
            self.settimeout(self._timeout)

    def __del__(self) -> None:
        if isinstance(descriptors.table.get(getattr(self, "_number", -1)), Connection) and not is_old():
            socket.close(self)

    def __repr__(self) -> str:
        return f"<socket object, fd={self._number}, family={self._family}, type={SOCK_STREAM}, proto={self._proto}>"

    @property
    def family(self) -> int:
        return self._family

    @property
    def type(self) -> int:
        return SOCK_STREAM

    @property
    def proto(self) -> int:
        return self._proto

    @property
    def timeout(self) -> float | None:
        return self._timeout

    def fileno(self) -> int:
        return self._number

    def detach(self) -> int:
        number = self._number
        self._number = -1
        return number

    def close(self) -> None:
        number = socket.detach(self)
        if number != -1 and (number in descriptors.table or not is_old()):
            descriptors.close(number)

    def settimeout(self, seconds: float | None, /) -> None:
        self._timeout = checked_timeout(seconds)
        connection_of(self._number).is_blocking = seconds != 0

    def gettimeout(self) -> float | None:
        return self._timeout

    def setblocking(self, on: bool, /) -> None:
        self.settimeout(None if on else 0)

    def getblocking(self) -> bool:
        return self._timeout != 0

    def connect(self, address: Any, /) -> None:
        connection = connection_of(self._number)
        name = host_address(connection.family, address)
        if connection.stream is not None:
            raise os_error(errno.EISCONN)
        try:
            connection.stream = open_stream(name, self._timeout)
        except Err as failure:
            raise addresses.lift_failure(failure) from None
        connection.has_ended = False
        connection.has_room = False
        connection.asked_address = address
        for option, value in connection.options.items():
            system_call(sockets.set_option, connection.stream, option, value)

    def connect_ex(self, address: Any, /) -> int:
        try:
            self.connect(address)
        except (PermissionError, _socket.gaierror):
            raise
        except OSError as error:
            # Only the socket's own timeout has no number.
            return error.errno or errno.EAGAIN
        return 0

    def _stream(self) -> streams.Stream:
        stream = connection_of(self._number).stream
        if stream is None:
            raise os_error(errno.ENOTCONN)
        return stream

    def _deadline(self, connection: Connection, flags: int) -> int | None:
        if not connection.is_blocking or (flags & MSG_DONTWAIT and self._timeout is None):
            return 0
        return waiting.deadline_after(self._timeout)

    def recv(self, most: int, flags: int = 0, /) -> bytes:
        if operator.index(most) < 0:
            raise ValueError("negative buffersize in recv")
        check_flags(flags, MSG_PEEK | MSG_DONTWAIT | MSG_WAITALL | MSG_NOSIGNAL)
        flags = 0 if is_old() else flags
        self._stream()
        connection = connection_of(self._number)
        deadline = self._deadline(connection, flags)
        if most > 0 and not waiting.wait({connection: OUTPUT}, deadline):
            raise too_late(deadline)
        if flags & MSG_WAITALL and deadline is None:
            gather(connection, most)
        if flags & MSG_PEEK and connection.unread:
            return connection.unread[:most]
        return transfers.read(connection, most)

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        space = memoryview(buffer).cast("B")
        if space.readonly:
            raise TypeError("recv_into() argument 'buffer' must be read-write bytes-like object")
        if nbytes > len(space):
            raise ValueError("buffer too small for requested bytes")
        data = socket.recv(self, nbytes or len(space), flags)
        space[: len(data)] = data
        return len(data)

    def recvfrom(self, most: int, flags: int = 0, /) -> tuple[bytes, None]:
        return socket.recv(self, most, flags), None

    def recvfrom_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> tuple[int, None]:
        return socket.recv_into(self, buffer, nbytes, flags), None

    def _write(self, data: Any, flags: int, must_finish: bool) -> int:
        if isinstance(data, str):
            raise TypeError("a bytes-like object is required, not 'str'")
        whole = bytes(memoryview(data))
        check_flags(flags, MSG_DONTWAIT | MSG_NOSIGNAL)
        connection = connection_of(self._number)
        if connection.stream is None:
            raise os_error(errno.EPIPE if connection.family != AF_UNIX else errno.ENOTCONN)
        if is_old():
            return transfers.write(connection, whole)
        deadline = self._deadline(connection, flags)
        done = transfers.write_until(connection, whole, deadline, may_signal=not flags & MSG_NOSIGNAL)
        if done < len(whole) and (must_finish or done == 0):
            raise too_late(deadline)
        return done

    def send(self, data: Any, flags: int = 0, /) -> int:
        return self._write(data, flags, must_finish=False)

    def sendall(self, data: Any, flags: int = 0, /) -> None:
        self._write(data, flags, must_finish=True)

    def sendto(self, data: Any, *flags_and_address: Any) -> int:
        """As on Linux, a connection takes no notice of the address."""
        if len(flags_and_address) not in (1, 2):
            raise TypeError(f"sendto() takes 2 or 3 arguments ({len(flags_and_address) + 1} given)")
        return socket.send(self, data, *flags_and_address[:-1])

    def shutdown(self, how: int, /) -> None:
        if how not in (SHUT_RD, SHUT_WR, SHUT_RDWR):
            raise os_error(errno.EINVAL)
        connection = connection_of(self._number)
        if connection.stream is None and is_old():
            return
        stream = self._stream()
        if how != SHUT_RD:
            try:
                stream.write_eof()
            except Err as failure:
                error = as_os_error(failure.value)
                raise os_error(errno.ENOTCONN) if isinstance(error, ConnectionError) else error from None
        if how != SHUT_WR and not is_old():
            # What has arrived can still be read.
            waiting.wait({connection: OUTPUT}, 0)
            connection.has_ended = True

    def setsockopt(self, level: int, option: int, value: Any, length: int | None = None, /) -> None:
        connection = connection_of(self._number)
        if is_old():
            return
        name = option_name(level, option)
        if not isinstance(value, int):
            if value is None or len(value) < 4:
                raise os_error(errno.EINVAL)
            [value] = struct.unpack_from("i", value)
        if not -(2**31) <= value < 2**31:
            raise OverflowError("an option's value must fit in a C int")
        if connection.stream is None:
            connection.options[name] = int(value)
        else:
            system_call(sockets.set_option, connection.stream, name, int(value))

    def getsockopt(self, level: int, option: int, length: int = 0, /) -> int | bytes:
        value = 0 if is_old() else option_value(connection_of(self._number), level, option)
        return struct.pack("i", value)[:length] if length else value

    def getpeername(self) -> Any:
        if is_old():
            return connection_of(self._number).asked_address
        _, far = system_call(sockets.ends_of, self._stream())
        return script_address(far)

    def getsockname(self) -> Any:
        connection = connection_of(self._number)
        if is_old():
            raise os_error(errno.ENOTSUP)
        if connection.stream is None:
            return {AF_INET: ("0.0.0.0", 0), AF_INET6: ("::", 0, 0, 0), AF_UNIX: ""}[connection.family]
        near, _ = system_call(sockets.ends_of, connection.stream)
        return script_address(near)

    def bind(self, *_: object) -> NoReturn:
        raise unsupported("a server socket", "a script can only connect, and the system chooses its own end")

    listen = _accept = bind


def connection_of(number: int) -> Connection:
    if number < 0:
        raise os_error(errno.EBADF)
    channel = descriptors.channel_of(number)
    if not isinstance(channel, Connection):
        raise os_error(errno.ENOTSOCK)
    return channel


def too_late(deadline: int | None) -> OSError:
    return os_error(errno.EAGAIN) if deadline == 0 else TimeoutError("timed out")


def gather(connection: Connection, least: int) -> None:
    """Waits until this much is unread, or the output has ended."""
    gathered = bytearray()
    try:
        while len(gathered) < least and waiting.wait({connection: OUTPUT}, None) and connection.unread:
            gathered += connection.take(len(connection.unread))
    finally:
        connection.unread = bytes(gathered) + connection.unread


def option_name(level: int, option: int) -> str:
    if (level, option) not in HOSTS_OPTIONS:
        known = ", ".join(HOSTS_OPTIONS.values())
        raise unsupported(f"a socket's option {option} at level {level}", f"a script has only {known}")
    return HOSTS_OPTIONS[level, option]


def option_value(connection: Connection, level: int, option: int) -> int:
    # `connect` raises its own error, and never leaves one for SO_ERROR.
    facts = {SO_TYPE: SOCK_STREAM, SO_ERROR: 0, SO_ACCEPTCONN: 0, SO_DOMAIN: connection.family}
    if level == SOL_SOCKET and option in facts:
        return facts[option]
    name = option_name(level, option)
    if connection.stream is not None:
        return system_call(sockets.get_option, connection.stream, name)
    if name in SWITCHES:
        return int(connection.options.get(name, 0) != 0)
    raise unsupported(f"reading {name} before connecting", "the host makes a socket only to connect it")
