"""Write Parley scripts in Python.

import parley

shell = parley.given()
shell.expect("ogin:")
shell.send_line("alice")
print(shell.expect(parley.regex(r"Last login: (.*)\\r"))[1])
"""

from ._conversation import Conversation
from ._errors import ClosedError, DeniedError, EofError, Error, InvalidError, IoError, NotFoundError, TimeoutError, fail
from ._match import ExitStatus, Match
from ._open import (
    canned,
    connect,
    from_functions,
    from_io,
    given,
    has_given,
    secret_names,
    signals,
    spawn,
    standard_input,
    stream_names,
    user_terminal,
)
from ._patterns import EOF, EXIT, INPUT, TIMEOUT, Pattern, idle, regex, screen
from ._plugin import call_host, export, host_functions
from ._procedure import Procedure, any_of, each
from ._repl import Repl, Reply
from ._rules import CONTINUE, REMOVE, RESET_TIMEOUT, Rules
from ._stream import Screen
from ._testing import live
from ._wait import Many

SANDBOXED = True
"""The script runs in Parley's sandbox. `sys.platform` does not tell, as it is the host's."""

__all__ = [
    "CONTINUE",
    "EOF",
    "EXIT",
    "INPUT",
    "REMOVE",
    "RESET_TIMEOUT",
    "SANDBOXED",
    "TIMEOUT",
    "ClosedError",
    "Conversation",
    "DeniedError",
    "EofError",
    "Error",
    "ExitStatus",
    "InvalidError",
    "IoError",
    "Many",
    "Match",
    "NotFoundError",
    "Pattern",
    "Procedure",
    "Repl",
    "Reply",
    "Rules",
    "Screen",
    "TimeoutError",
    "any_of",
    "call_host",
    "canned",
    "connect",
    "each",
    "export",
    "fail",
    "from_functions",
    "from_io",
    "given",
    "has_given",
    "host_functions",
    "idle",
    "live",
    "regex",
    "screen",
    "secret_names",
    "signals",
    "spawn",
    "standard_input",
    "stream_names",
    "user_terminal",
]
