"""Errors for calls that scripts often make on the chance that they work."""

import errno

from parley._errors import DeniedError

from . import probing
from .errors import unavailable


class UnsupportedError(OSError, NotImplementedError):
    """Code that goes on when the system lacks something also goes on when Parley does."""


class EntryDeniedError(DeniedError, KeyError):
    """Code that goes on when a user or a group has no entry, as `tarfile` does, also goes on without the grant."""


def unsupported(what: str, why: str) -> UnsupportedError:
    return UnsupportedError(errno.ENOTSUP, str(unavailable(what, why)))


def entry_denied(denial: DeniedError) -> EntryDeniedError:
    probing.note_withheld(denial)
    error = EntryDeniedError(*denial.args)
    error.reason = denial.reason
    return error
