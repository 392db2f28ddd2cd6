"""A file of Parley's tests, and each test in it. `parley test` lists them and runs them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from ._runner import Result, call

FLAGS = pytest.StashKey[list[str]]()
TEST_NAME = re.compile(r".+\.test\.(toml|py|m?js|exp|expect|tcl|wasm)", re.IGNORECASE)


class ParleyFailure(Exception):
    """Holds Parley's own report."""


def is_test_file(path: Path) -> bool:
    return TEST_NAME.fullmatch(path.name) is not None


def parley_test(node: pytest.File | pytest.Item, selector: str, *flags: str) -> Result:
    """From pytest's root folder, so that the flags' paths mean the same wherever pytest is started."""
    root = node.config.rootpath
    path = os.path.join(".", os.path.relpath(node.path, root))
    # The test goes first, as the user's flags may end with `-- COMMAND`.
    return call(["test", path + selector, *flags, *node.config.stash[FLAGS]], root)


class ParleyFile(pytest.File):
    def collect(self) -> Iterator[ParleyItem]:
        listed = parley_test(self, "", "--list")
        if listed.status != 0:
            raise self.CollectError(listed.stderr)
        for line in listed.stdout.split("\n")[:-1]:
            yield ParleyItem.from_parent(self, function=line.partition("::")[2])


class ParleyItem(pytest.Item):
    def __init__(self, *, function: str, parent: ParleyFile, **options: Any) -> None:
        super().__init__(function or parent.path.name.split(".")[0], parent, **options)
        self.selector = f"::{function}" if function else ""
        self.add_marker("parley")

    def runtest(self) -> None:
        result = parley_test(self, self.selector)
        if result.status != 0:
            raise ParleyFailure((result.stdout + result.stderr).strip())
        if result.stdout.startswith("skip "):
            pytest.skip(result.stdout.splitlines()[0].removeprefix("skip "))
        self.add_report_section("call", "stdout", result.stdout)

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        return str(excinfo.value) if isinstance(excinfo.value, ParleyFailure) else super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, None, str]:
        return self.path, None, self.name
