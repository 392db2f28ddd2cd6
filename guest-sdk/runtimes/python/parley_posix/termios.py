"""`termios`, with Linux's constants, on the host's terminals."""

import contextlib
import errno
import operator
import os
from collections.abc import Iterator
from typing import Any

from componentize_py_types import Err
from parley_world.imports import streams, terminals, types, user

from parley._errors import DeniedError

from . import descriptors, waiting
from .errors import as_os_error, is_old, os_error, system_call, unavailable
from .selecting import number_of

BITS = (
    "IGNBRK BRKINT IGNPAR PARMRK INPCK ISTRIP INLCR IGNCR ICRNL IUCLC IXON IXANY IXOFF IMAXBEL IUTF8",
    "OPOST OLCUC ONLCR OCRNL ONOCR ONLRET OFILL OFDEL NL1 CR1 CR2 TAB1 TAB2 BS1 VT1 FF1",
    "- - - - CS6 CS7 CSTOPB CREAD PARENB PARODD HUPCL CLOCAL CBAUDEX",
    "ISIG ICANON XCASE ECHO ECHOE ECHOK ECHONL NOFLSH TOSTOP ECHOCTL ECHOPRT ECHOKE FLUSHO - PENDIN IEXTEN",
    "TIOCM_LE TIOCM_DTR TIOCM_RTS TIOCM_ST TIOCM_SR TIOCM_CTS TIOCM_CAR TIOCM_RNG TIOCM_DSR",
    "- - - - - - TIOCM_CD TIOCM_RI",
)
"""Each name stands for the bit at its place."""
SLOW_SPEEDS = "B0 B50 B75 B110 B134 B150 B200 B300 B600 B1200 B1800 B2400 B4800 B9600 B19200 B38400"
FAST_SPEEDS = """B57600 B115200 B230400 B460800 B500000 B576000 B921600 B1000000 B1152000 B1500000 B2000000 B2500000
    B3000000 B3500000 B4000000"""
COUNTED = (
    (0, "VINTR VQUIT VERASE VKILL VEOF VTIME VMIN VSWTC VSTART VSTOP VSUSP VEOL VREPRINT VDISCARD VWERASE VLNEXT"),
    (16, "VEOL2"),
    (0, SLOW_SPEEDS),
    (0x1001, FAST_SPEEDS),
    (0x5401, "TCGETS TCSETS TCSETSW TCSETSF TCGETA TCSETA TCSETAW TCSETAF TCSBRK TCXONC TCFLSH TIOCEXCL TIOCNXCL"),
    (0x540E, "TIOCSCTTY TIOCGPGRP TIOCSPGRP TIOCOUTQ TIOCSTI TIOCGWINSZ TIOCSWINSZ TIOCMGET TIOCMBIS TIOCMBIC"),
    (0x5418, "TIOCMSET TIOCGSOFTCAR TIOCSSOFTCAR FIONREAD TIOCLINUX TIOCCONS TIOCGSERIAL TIOCSSERIAL TIOCPKT"),
    (0x5421, "FIONBIO TIOCNOTTY TIOCSETD TIOCGETD TCSBRKP"),
    (0x5450, "FIONCLEX FIOCLEX FIOASYNC"),
)
"""The names count up from the number."""
for _names in BITS:
    globals().update({name: 1 << bit for bit, name in enumerate(_names.split()) if name != "-"})
for _first, _names in COUNTED:
    globals().update({name: number for number, name in enumerate(_names.split(), _first)})
globals().update(CS5=0, CS8=0x30, CSIZE=0x30, CRTSCTS=1 << 31, CIBAUD=0x100F0000, EXTA=14, EXTB=15, TIOCINQ=0x541B)
globals().update(NL0=0, NLDLY=0x100, CR0=0, CR3=0x600, CRDLY=0x600, TAB0=0, TAB3=0x1800, TABDLY=0x1800, XTABS=0x1800)
globals().update(BS0=0, BSDLY=0x2000, VT0=0, VTDLY=0x4000, FF0=0, FFDLY=0x8000, VSWTCH=7, NCC=8)
globals().update(CINTR=3, CQUIT=28, CERASE=127, CKILL=21, CEOF=4, CEOT=4, CEOL=0, CSTART=17, CSTOP=19, CSUSP=26)
globals().update(CDSUSP=25, CFLUSH=15, CLNEXT=22, CRPRNT=18, CWERASE=23)
TCSANOW, TCSADRAIN, TCSAFLUSH = range(3)
TCIFLUSH, TCOFLUSH, TCIOFLUSH = range(3)
TCOOFF, TCOON, TCIOFF, TCION = range(4)
VTIME, VMIN, VSTART, VSTOP = 5, 6, 8, 9
ICANON = 2
CBAUD = 0x100F
NCCS = 32
_SECONDS_BETWEEN_LOOKS = 0.005


class error(Exception):
    pass


@contextlib.contextmanager
def _terminal_of(file: Any) -> Iterator[streams.Stream]:
    """Turns the system's refusals into this module's own error."""
    try:
        yield descriptors.terminal(number_of(file))
    except DeniedError:
        raise
    except OSError as failure:
        raise error(failure.errno, failure.strerror) from None


def tcgetattr(file: Any, /) -> list[Any]:
    with _terminal_of(file) as terminal:
        modes = system_call(terminals.get_modes, terminal)
    counts = () if modes.local & ICANON else (VMIN, VTIME)
    codes = modes.characters.ljust(NCCS, b"\0")
    characters = [code if index in counts else bytes([code]) for index, code in enumerate(codes)]
    speed = modes.control & CBAUD
    return [modes.input, modes.output, modes.control, modes.local, speed, speed, characters]


def _code_of(character: object) -> int:
    if isinstance(character, int):
        return character & 0xFF
    if isinstance(character, bytes) and len(character) == 1:
        return character[0]
    raise TypeError("tcsetattr: elements of attributes must be characters or integers")


def _lower_modes(attributes: list[Any]) -> terminals.Modes:
    if not isinstance(attributes, list) or len(attributes) != 7:
        raise TypeError("tcsetattr, arg 3: must be 7 element list")
    characters = attributes[6]
    if not isinstance(characters, list) or len(characters) != NCCS:
        raise TypeError(f"tcsetattr: attributes[6] must be {NCCS} element list")
    numbers = [operator.index(each) for each in attributes[:6]]
    if any(not -(2**63) <= number < 2**63 for number in numbers):
        raise OverflowError("Python int too large to convert to C long")
    input_bits, output, control, local, input_speed, speed = (number & 0xFFFFFFFF for number in numbers)
    if (input_speed | speed) & ~CBAUD:
        raise error(errno.EINVAL, os.strerror(errno.EINVAL))
    # As in Linux's C library, a line has one speed, and the output's is set last.
    return terminals.Modes(input_bits, output, control & ~CBAUD | speed, local, bytes(map(_code_of, characters)))


def tcsetattr(file: Any, when: int, attributes: list[Any], /) -> None:
    modes = _lower_modes(attributes)
    number = number_of(file)
    with _terminal_of(file) as terminal:
        if operator.index(when) not in (TCSANOW, TCSADRAIN, TCSAFLUSH):
            raise os_error(errno.EINVAL)
        if when != TCSANOW:
            _drain(terminal)
        system_call(terminals.set_modes, terminal, modes)
    channel = descriptors.channel_of(number)
    is_master = channel is not None and channel.is_master
    if when == TCSAFLUSH and not is_old():
        # The modes are those of the far end, whose input is a master's output.
        tcflush(file, TCOFLUSH if is_master else TCIFLUSH)
    if channel is not None and not is_master and not is_old():
        has_timeout = not modes.local & ICANON and modes.characters[VMIN] == 0
        channel.read_timeout = modes.characters[VTIME] / 10 if has_timeout else None
    if descriptors.is_users(number) and not modes.local & ICANON:
        # The script is about to relay the terminal itself.
        user.pass_controls()


def tcgetwinsize(file: Any, /) -> tuple[int, int]:
    number = number_of(file)
    if not is_old() and number in descriptors.table and descriptors.is_users(number):
        try:
            columns, rows = os.get_terminal_size(number)
        except DeniedError:
            raise
        except OSError as failure:
            raise error(failure.errno, failure.strerror) from None
        return rows, columns
    with _terminal_of(file) as terminal:
        size = system_call(terminal.get_size)
    return size.rows, size.columns


def tcsetwinsize(file: Any, size: tuple[int, int], /) -> None:
    if not hasattr(size, "__getitem__") or len(size) != 2:
        raise TypeError("tcsetwinsize, arg 2: must be a two-item sequence")
    rows, columns = map(operator.index, size)
    if not (0 <= rows <= 0xFFFF and 0 <= columns <= 0xFFFF):
        raise OverflowError("winsize value(s) out of range.")
    with _terminal_of(file) as terminal:
        if is_old():
            system_call(terminal.resize, types.Size(min(max(columns, 1), 1000), min(max(rows, 1), 1000)))
        else:
            system_call(terminals.set_size, terminal, types.Size(columns, rows))


def _drain(terminal: streams.Stream) -> None:
    while not is_old() and terminal.get_condition().unsent > 0:
        waiting.sleep(_SECONDS_BETWEEN_LOOKS)


def tcdrain(file: Any, /) -> None:
    with _terminal_of(file) as terminal:
        _drain(terminal)


def tcsendbreak(file: Any, duration: int, /) -> None:
    """A break lasts 300 ms, and a longer one is sent as several."""
    breaks = max(round(operator.index(duration) / 300), 1)
    with _terminal_of(file) as terminal:
        if is_old() or not _is_serial(terminal):
            return
        for _ in range(breaks):
            system_call(terminal.write_break)


def _is_serial(terminal: streams.Stream) -> bool:
    """Only such a terminal has modem lines, or a break."""
    try:
        terminals.get_modem_lines(terminal)
    except Err as failure:
        if failure.value.reason in ("ENOTTY", "EINVAL"):
            return False
        raise as_os_error(failure.value) from None
    return True


def tcflush(file: Any, queue: int, /) -> None:
    drops_input = operator.index(queue) != TCOFLUSH
    with _terminal_of(file) as terminal:
        if queue not in (TCIFLUSH, TCOFLUSH, TCIOFLUSH):
            raise os_error(errno.EINVAL)
        channel = descriptors.channel_of(number_of(file))
        if not is_old():
            system_call(terminals.discard, terminal, drops_input, queue != TCIFLUSH)
        elif drops_input and channel is not None:
            terminal.read(waiting.MAX_READ, 0)
    if drops_input and channel is not None:
        channel.unread = b""


def tcflow(file: Any, action: int, /) -> None:
    characters = tcgetattr(file)[6]
    if operator.index(action) == TCOOFF:
        raise unavailable("tcflow(TCOOFF)", "a script cannot suspend a terminal's output")
    if action in (TCIOFF, TCION):
        os.write(number_of(file), characters[VSTOP if action == TCIOFF else VSTART])
    elif action != TCOON:
        raise error(errno.EINVAL, os.strerror(errno.EINVAL))
