"""Python's own `socket` module, on a `_socket` that has Linux's numbers and uses the host's connections."""

import _socket
import errno
import os
import socket
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from . import addresses, connections
from .errors import is_old, unavailable

FUNCTIONS = """getaddrinfo gethostbyaddr gethostbyname gethostbyname_ex gethostname getnameinfo getprotobyname
    getservbyname getservbyport inet_ntop inet_pton"""
PREFIXES = ("AF_", "SOCK_", "MSG_", "SHUT_", "SOL_", "SO_")
"""Of the constants that `addresses` and `connections` have, in place of WASI's."""
OTHER_CONSTANTS = {
    "INADDR_BROADCAST": 0xFFFFFFFF,
    "INADDR_NONE": 0xFFFFFFFF,
    "MSG_DONTROUTE": 4,
    "MSG_MORE": 0x8000,
    "NI_MAXHOST": 1025,
    "SOCK_RDM": 4,
    "SOCK_SEQPACKET": 5,
    "SOMAXCONN": 4096,
    "SO_BROADCAST": 6,
    "SO_LINGER": 13,
    "SO_OOBINLINE": 10,
    "SO_PEERCRED": 17,
    "SO_RCVTIMEO": 20,
    "SO_REUSEPORT": 15,
    "SO_SNDTIMEO": 21,
}
SOCKET_CODE = compile(Path(socket.__file__).read_bytes(), socket.__file__, "exec", dont_inherit=True)
"""Read now, while the build's own files can be."""


def refuse_pair(*_: object) -> NoReturn:
    raise unavailable("socket.socketpair", "a script can only connect; use os.pipe")


def create_connection(
    address: tuple[Any, Any], timeout: Any = None, source_address: Any = None, *, all_errors: bool = False
) -> socket.socket:
    """Leaves the name to the host, so that grants, denials and recordings have it as the script wrote it."""
    host, service = address
    port = addresses.port_of(service, "tcp", 0)
    if port is None:
        raise addresses.lookup_error("EAI_SERVICE")
    connection: Any = socket.socket(proto=addresses.PROTOCOLS["tcp"])
    try:
        if timeout is not vars(socket)["_GLOBAL_DEFAULT_TIMEOUT"]:
            connection.settimeout(timeout)
        if source_address:
            connection.bind(source_address)
        connection.connect((host or "localhost", port))
    except BaseException as error:
        connection.close()
        if all_errors and isinstance(error, OSError) and not isinstance(error, socket.gaierror):
            raise ExceptionGroup("create_connection failed", [error]) from None
        raise
    if not is_old():
        family = addresses.family_of(connection.getpeername()[0])
        connection._family = connections.connection_of(connection.fileno()).family = family
    made: socket.socket = connection
    return made


def make_primitives() -> ModuleType:
    primitives = ModuleType("_socket")
    names = vars(primitives)
    names.update({name: value for name, value in vars(_socket).items() if not name.startswith("__")})
    for module in (addresses, connections):
        names.update({name: value for name, value in vars(module).items() if name.startswith(PREFIXES)})
    names.update({name: option for (_, option), name in connections.HOSTS_OPTIONS.items()})
    names.update({name: getattr(addresses, name) for name in FUNCTIONS.split()})
    names.update(OTHER_CONSTANTS, SocketType=connections.socket, socket=connections.socket, socketpair=refuse_pair)
    names.update(close=lambda number: os.close(number), dup=lambda number: os.dup(number))
    return primitives


def install() -> None:
    sys.modules["_socket"] = make_primitives()
    for name in [name for name in vars(socket) if not name.startswith("__")]:
        delattr(socket, name)
    exec(SOCKET_CODE, vars(socket))
    create_connection.__defaults__ = socket.create_connection.__defaults__
    vars(socket)["create_connection"] = create_connection


def begin() -> None:
    if is_old():
        vars(socket)["_blocking_errnos"] = {errno.EAGAIN}
