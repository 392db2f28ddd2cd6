"""`termios`, with Linux's constants, on the host's terminals."""

from typing import Any

from parley_world.imports import terminals, types, user

from parley._errors import DeniedError

from . import descriptors
from .errors import system_call
from .selecting import number_of

BITS = (
    "IGNBRK BRKINT IGNPAR PARMRK INPCK ISTRIP INLCR IGNCR ICRNL IUCLC IXON IXANY IXOFF IMAXBEL IUTF8",
    "OPOST OLCUC ONLCR OCRNL ONOCR ONLRET OFILL OFDEL",
    "- - - - CS6 CS7 CSTOPB CREAD PARENB PARODD HUPCL CLOCAL",
    "ISIG ICANON XCASE ECHO ECHOE ECHOK ECHONL NOFLSH TOSTOP ECHOCTL ECHOPRT ECHOKE FLUSHO - PENDIN IEXTEN",
)
COUNTED = (
    "VINTR VQUIT VERASE VKILL VEOF VTIME VMIN VSWTC VSTART VSTOP VSUSP VEOL VREPRINT VDISCARD VWERASE VLNEXT VEOL2",
    "B0 B50 B75 B110 B134 B150 B200 B300 B600 B1200 B1800 B2400 B4800 B9600 B19200 B38400",
    "TCSANOW TCSADRAIN TCSAFLUSH",
    "TCIFLUSH TCOFLUSH TCIOFLUSH",
)
globals().update({name: 1 << bit for names in BITS for bit, name in enumerate(names.split()) if name != "-"})
globals().update({name: index for names in COUNTED for index, name in enumerate(names.split())})
CS5, CS8, CSIZE, CBAUD, B57600, B115200, NCCS = 0, 0x30, 0x30, 0x100F, 0x1001, 0x1002, 32
CINTR, CEOF, ICANON, VTIME, VMIN = 3, 4, 2, 5, 6
TIOCGWINSZ, TIOCSWINSZ, FIONREAD = 0x5413, 0x5414, 0x541B


class error(Exception):
    pass


def on_terminal(function: Any, file: Any, *args: Any) -> Any:
    try:
        return system_call(function, descriptors.terminal(number_of(file)), *args)
    except DeniedError:
        raise
    except OSError as failure:
        raise error(failure.errno, failure.strerror) from None


def tcgetattr(file: Any) -> list[Any]:
    modes = on_terminal(terminals.get_modes, file)
    counts = () if modes.local & ICANON else (VMIN, VTIME)
    characters = [code if index in counts else bytes([code]) for index, code in enumerate(modes.characters)]
    speed = modes.control & CBAUD
    return [modes.input, modes.output, modes.control, modes.local, speed, speed, characters]


def tcsetattr(file: Any, when: int, attributes: list[Any]) -> None:
    input_bits, output, control, local, _, speed, characters = attributes
    codes = bytes(code if isinstance(code, int) else ord(code) for code in characters)
    on_terminal(terminals.set_modes, file, terminals.Modes(input_bits, output, control & ~CBAUD | speed, local, codes))
    if number_of(file) < 3 and not local & ICANON:
        # The script is about to relay the terminal itself.
        user.pass_controls()


def tcgetwinsize(file: Any) -> tuple[int, int]:
    size = on_terminal(lambda terminal: terminal.get_size(), file)
    return size.rows, size.columns


def tcsetwinsize(file: Any, size: tuple[int, int]) -> None:
    rows, columns = (min(max(side, 1), 1000) for side in size)
    on_terminal(lambda terminal: terminal.resize(types.Size(columns, rows)), file)


def tcdrain(file: Any, *_: int) -> None:
    """Only checks that this is a terminal: a pseudo-terminal holds nothing back, and has no break."""
    tcgetattr(file)


tcsendbreak = tcdrain


def tcflush(file: Any, queue: int) -> None:
    tcgetattr(file)
    number = number_of(file)
    if queue != 1 and descriptors.is_channel(number):
        channel = descriptors.get(number)
        if channel.stream:
            channel.stream.read(65536, 0)
        channel.unread = b""
