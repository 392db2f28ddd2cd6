"""Finds and runs the `parley` command."""

from __future__ import annotations

import functools
import os
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Union

Word = Union[str, "os.PathLike[str]"]


@dataclass(frozen=True)
class Result:
    """How a run ended."""

    status: int
    stdout: str
    stderr: str


@functools.cache
def find_command() -> str:
    """The wheel's own, as its environment need not be active."""
    try:
        files = metadata.files("parley-host") or []
    except metadata.PackageNotFoundError:
        files = []
    for file in files:
        if file.parts[-2:] == ("bin", "parley") and os.path.isfile(path := str(file.locate())):
            return path
    return shutil.which("parley") or "parley"


def call(words: Sequence[Word], cwd: Word | None, env: Mapping[str, str] | None = None) -> Result:
    pipe = subprocess.PIPE
    whole_env = {**os.environ, **(env or {})}
    with subprocess.Popen(
        [find_command(), *words], cwd=cwd, env=whole_env, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe
    ) as process:
        try:
            stdout, stderr = process.communicate()
        finally:
            # If pytest is interrupted, this lets Parley reap its children.
            process.terminate()
    return Result(process.returncode, stdout.decode(errors="replace"), stderr.decode(errors="replace"))


def split(words: str | Sequence[Word]) -> Sequence[Word]:
    return shlex.split(words) if isinstance(words, str) else words


class Parley:
    """What the `parley` fixture gives."""

    tests_folder: Path | None = None
    """That of the running test's file."""

    def run(
        self,
        script: Word,
        *arguments: Word,
        command: str | Sequence[Word] = (),
        flags: str | Sequence[Word] = (),
        env: Mapping[str, str] | None = None,
        cwd: Word | None = None,
    ) -> Result:
        """`parley run FLAGS SCRIPT ARGUMENTS -- COMMAND`. A string is split as a shell would. `env` adds variables.

        A script that is not in the working folder is looked for beside the test's file.
        """
        is_here = Path(cwd or ".", script).exists()
        if not is_here and self.tests_folder and (self.tests_folder / script).exists():
            script = self.tests_folder / script
        program = ["--", *split(command)] if command else []
        return call(["run", *split(flags), script, *arguments, *program], cwd, env)
