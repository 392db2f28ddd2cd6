"""The interface of the `ptyprocess` package, which pexpect starts its programs with."""

from .ptyprocess import PtyProcess, PtyProcessError, PtyProcessUnicode

__all__ = ["PtyProcess", "PtyProcessError", "PtyProcessUnicode"]
__version__ = "0.7.0"
