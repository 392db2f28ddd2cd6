"""The functions of `socket` that look names up and convert addresses. Numbers are Linux's."""

import _socket
import errno
import operator
from typing import Any, NoReturn

from componentize_py_types import Err
from parley_world.imports import machine, sockets

from . import accounts
from .errors import as_os_error, is_old, os_error, system_call
from .refusals import unsupported

AF_UNSPEC, AF_UNIX, AF_INET, AF_INET6 = 0, 1, 2, 10
SOCK_STREAM, SOCK_DGRAM, SOCK_RAW = 1, 2, 3
PROTOCOLS = {"ip": 0, "icmp": 1, "igmp": 2, "tcp": 6, "udp": 17, "ipv6": 41, "ipv6-icmp": 58, "sctp": 132}
KINDS = [(SOCK_STREAM, PROTOCOLS["tcp"], "tcp"), (SOCK_DGRAM, PROTOCOLS["udp"], "udp"), (SOCK_RAW, 0, None)]
FAILURES = {
    "EAI_ADDRFAMILY": "Address family for hostname not supported",
    "EAI_AGAIN": "Temporary failure in name resolution",
    "EAI_BADFLAGS": "Bad value for ai_flags",
    "EAI_FAMILY": "ai_family not supported",
    "EAI_NODATA": "No address associated with hostname",
    "EAI_NONAME": "Name or service not known",
    "EAI_SERVICE": "Servname not supported for ai_socktype",
    "EAI_SOCKTYPE": "ai_socktype not supported",
}
NO_REVERSE = "a script can look up only the addresses of a name"

wasi: Any = _socket
WASI_FAMILIES = {AF_INET: wasi.AF_INET, AF_INET6: wasi.AF_INET6}


def lookup_error(name: str) -> OSError:
    error: OSError = wasi.gaierror(getattr(wasi, name), FAILURES[name])
    return error


def inet_pton(family: int, address: str, /) -> bytes:
    if family not in WASI_FAMILIES:
        raise os_error(errno.EAFNOSUPPORT)
    packed: bytes = wasi.inet_pton(WASI_FAMILIES[family], address)
    return packed


def inet_ntop(family: int, packed: Any, /) -> str:
    if family not in WASI_FAMILIES:
        raise ValueError(f"unknown address family {family}")
    address: str = wasi.inet_ntop(WASI_FAMILIES[family], packed)
    return address


def host_text(host: Any) -> str:
    if isinstance(host, bytes | bytearray):
        host = host.decode("ascii", "replace")
    elif not isinstance(host, str):
        raise TypeError(f"str, bytes or bytearray expected, not {type(host).__name__}")
    if "\0" in host:
        raise TypeError("host name must not contain null character")
    text: str = host if host.isascii() else host.encode("idna").decode()
    return text


def family_of(numeric: str) -> int:
    return AF_INET6 if ":" in numeric else AF_INET


def as_numeric(host: str) -> str | None:
    """The usual way to write the address, if this is one and not a name."""
    try:
        if ":" in host:
            return inet_ntop(AF_INET6, inet_pton(AF_INET6, host))
        return inet_ntop(AF_INET, wasi.inet_aton(host))
    except OSError:
        return None


def socket_address(numeric: str, port: int) -> tuple[Any, ...]:
    return (numeric, port, 0, 0) if family_of(numeric) == AF_INET6 else (numeric, port)


def lift_failure(failure: Err[Any]) -> Exception:
    if failure.value.reason == "unknown-host" and not is_old():
        return lookup_error("EAI_NONAME")
    return as_os_error(failure.value)


def addresses_of(host: str, family: int) -> list[str]:
    numeric = as_numeric(host)
    if numeric is None and not host:
        raise lookup_error("EAI_NONAME")
    try:
        found = [numeric] if numeric else sockets.addresses_of(host)
    except Err as failure:
        raise lift_failure(failure) from None
    fitting = [address for address in dict.fromkeys(found) if family in (AF_UNSPEC, family_of(address))]
    if not fitting:
        raise lookup_error("EAI_ADDRFAMILY" if numeric else "EAI_NODATA")
    return fitting


def port_of(service: Any, protocol: str | None, flags: int) -> int | None:
    """None if the service has no port for this protocol."""
    if service is None:
        return 0
    if isinstance(service, int):
        service = str(int(service))
    elif isinstance(service, str | bytes):
        service = (service.encode() if isinstance(service, str) else service).decode(errors="replace")
    else:
        raise OSError("Int or String expected")
    if service == "" or service.isdecimal():
        return int(service or 0) & 0xFFFF
    if flags & wasi.AI_NUMERICSERV:
        raise lookup_error("EAI_NONAME")
    return system_call(sockets.port_of, service, protocol) if protocol else None


def getaddrinfo(host: Any, port: Any, family: int = 0, type: int = 0, proto: int = 0, flags: int = 0) -> list[Any]:
    if is_old():
        # The host looked the name up when it connected.
        return [(AF_INET, SOCK_STREAM, PROTOCOLS["tcp"], "", (host, int(port)))]
    if host is None and port is None:
        raise lookup_error("EAI_NONAME")
    if family not in (AF_UNSPEC, AF_INET, AF_INET6):
        raise lookup_error("EAI_FAMILY")
    kinds = [kind for kind in KINDS if type in (0, kind[0]) and proto in (0, kind[1])]
    if not kinds:
        raise lookup_error("EAI_SOCKTYPE")
    ports = [(kind, protocol, port_of(port, name, flags)) for kind, protocol, name in kinds]
    ports = [each for each in ports if each[2] is not None]
    if not ports:
        raise lookup_error("EAI_SERVICE")
    found: list[Any] = []
    for address in addresses_for_info(host, family, flags):
        for kind, protocol, number in ports:
            is_named = flags & wasi.AI_CANONNAME and not found
            name = host_text(host) if is_named else ""
            found.append((family_of(address), kind, protocol, name, socket_address(address, number or 0)))
    return found


def addresses_for_info(host: Any, family: int, flags: int) -> list[str]:
    if host is None:
        if flags & wasi.AI_CANONNAME:
            raise lookup_error("EAI_BADFLAGS")
        own = ["0.0.0.0", "::"] if flags & wasi.AI_PASSIVE else ["::1", "127.0.0.1"]
        return [address for address in own if family in (AF_UNSPEC, family_of(address))]
    name = host_text(host)
    if as_numeric(name) is None:
        if flags & wasi.AI_NUMERICHOST:
            raise lookup_error("EAI_NONAME")
        if flags & wasi.AI_CANONNAME:
            raise unsupported("AI_CANONNAME", NO_REVERSE)
    if family != AF_INET6 or not flags & wasi.AI_V4MAPPED:
        return addresses_of(name, family)
    found = addresses_of(name, AF_UNSPEC)
    native = [address for address in found if family_of(address) == AF_INET6]
    mapped = [f"::ffff:{address}" for address in found if family_of(address) == AF_INET]
    return native + mapped if flags & wasi.AI_ALL else native or mapped


def gethostbyname(host: Any, /) -> str:
    name = host_text(host)
    if name in ("", "<broadcast>"):
        return "255.255.255.255" if name else "0.0.0.0"
    return addresses_of(name, AF_INET)[0]


def gethostbyname_ex(host: Any, /) -> NoReturn:
    raise unsupported("gethostbyname_ex", f"{NO_REVERSE}, and not its aliases; use getaddrinfo")


def gethostbyaddr(address: Any, /) -> NoReturn:
    raise unsupported("gethostbyaddr", NO_REVERSE)


def getnameinfo(address: tuple[Any, ...], flags: int, /) -> tuple[str, str]:
    if not isinstance(address, tuple):
        raise TypeError("getnameinfo() argument 1 must be a tuple")
    numeric = as_numeric(address[0])
    if numeric is None:
        raise lookup_error("EAI_NONAME")
    if not flags & wasi.NI_NUMERICHOST or not flags & wasi.NI_NUMERICSERV:
        raise unsupported("getnameinfo", f"{NO_REVERSE}; pass NI_NUMERICHOST | NI_NUMERICSERV")
    return numeric, str(address[1])


def getservbyname(service: str, protocol: str | None = None, /) -> int:
    for each in ("tcp", "udp") if protocol is None else (protocol,):
        port = system_call(sockets.port_of, host_text(service), host_text(each))
        if port is not None:
            return port
    raise OSError("service/proto not found")


def getservbyport(port: int, protocol: str | None = None, /) -> NoReturn:
    if not 0 <= operator.index(port) <= 0xFFFF:
        raise OverflowError("getservbyport: port must be 0-65535.")
    raise unsupported("getservbyport", "a script can look up only the port of a service")


def getprotobyname(name: str, /) -> int:
    if name.lower() not in PROTOCOLS:
        raise unsupported(f"getprotobyname({name!r})", f"a script knows only {', '.join(PROTOCOLS)}")
    return PROTOCOLS[name.lower()]


def gethostname() -> str:
    if is_old():
        return accounts.system_file("/etc/hostname").strip() or "localhost"
    return system_call(machine.describe).host_name
