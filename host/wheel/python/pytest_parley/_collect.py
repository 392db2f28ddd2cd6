"""A file of Parley's tests, and each test in it. `parley test` lists them and runs them."""

from __future__ import annotations

import os
import re
import shlex
from collections import Counter
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

from ._runner import Result, call

FLAGS = pytest.StashKey[list[str]]()
TEST_NAME = re.compile(r".+\.test\.(toml|py|m?js|exp|expect|tcl|wasm)", re.IGNORECASE)
SIGNS = {
    "js": rb"""["']parley["']""",
    "mjs": rb"""["']parley["']""",
    "tcl": rb"\b(spawn|expect|Expect)\b",
    "toml": rb"(?m)^\s*(\[\[\s*step\b|step\s*=)",
    "wasm": rb"parley:core",
}
"""What a file must hold, where other tools also use such a name, as Vitest does `sum.test.js`."""
REPORT_FLAGS = ("--html", "--junit")
MODE = re.compile(r"^(?:ok  |FAIL) .* \((live|replayed|recorded), ", re.MULTILINE)
MODE_PROPERTY = "parley-mode"


class ParleyFailure(Exception):
    """Holds Parley's own report."""


def is_test_file(path: Path, is_named: bool) -> bool:
    found = TEST_NAME.fullmatch(path.name)
    if found is None:
        return False
    sign = SIGNS.get(found[1].lower())
    return is_named or sign is None or re.search(sign, path.read_bytes()) is not None


def own_flags(flags: list[str]) -> list[str]:
    """Those ahead of `-- COMMAND`."""
    return flags[: flags.index("--")] if "--" in flags else flags


def read_flags(config: pytest.Config) -> list[str]:
    try:
        flags = [word for given in config.getoption("--parley") for word in shlex.split(given)]
    except ValueError as error:
        raise pytest.UsageError(f"--parley: {error}") from None
    flags += config.getini("parley_flags")
    for word in own_flags(flags):
        name = word.partition("=")[0]
        if name in REPORT_FLAGS:
            advice = "use pytest's own --junitxml, or run `parley test` itself"
            raise pytest.UsageError(f"under pytest each test would overwrite the report of {name}; {advice}")
    return flags


class Collection:
    """The hooks that collect the tests and sum them up."""

    def __init__(self, config: pytest.Config) -> None:
        config.stash[FLAGS] = read_flags(config)
        self.modes: Counter[str] = Counter()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_collect_file(self, file_path: Path, parent: pytest.Collector) -> Generator[None, Any, None]:
        outcome = yield
        # In place of any other collector: pytest's own would import a Python test outside the sandbox.
        if is_test_file(file_path, parent.session.isinitpath(file_path)):
            outcome.force_result([ParleyFile.from_parent(parent, path=file_path)])

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.when == "call":
            self.modes.update(str(value) for name, value in report.user_properties if name == MODE_PROPERTY)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not self.modes:
            return
        summary = ", ".join(f"{count} {mode}" for mode, count in sorted(self.modes.items()))
        if self.modes["replayed"]:
            summary += ". A replayed test starts no program; add --parley=--live to run the programs"
        terminalreporter.write_line(f"parley: {summary}")


def parley_test(file: ParleyFile, selectors: list[str], flags: list[str]) -> Result:
    """From pytest's root folder, so that the flags' paths mean the same wherever pytest is started."""
    root = file.config.rootpath
    path = os.path.join(".", os.path.relpath(file.path, root))
    # The tests go first, as the user's flags may end with `-- COMMAND`.
    return call(["test", *(path + selector for selector in selectors), *flags], root)


class ParleyFile(pytest.File):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.recorded: list[str] = []
        """The selector of each test that has passed under `--update`."""

    def collect(self) -> Iterator[ParleyItem]:
        listed = parley_test(self, [""], ["--list", *self.config.stash[FLAGS]])
        if listed.status != 0:
            raise self.CollectError(listed.stderr)
        for line in listed.stdout.split("\n")[:-1]:
            yield ParleyItem.from_parent(self, function=line.partition("::")[2])

    def teardown(self) -> None:
        """Replays the tests that were recorded before the last, as a later one may have overwritten a snapshot."""
        earlier = self.recorded[:-1]
        self.recorded.clear()
        if not earlier:
            return
        flags = self.config.stash[FLAGS]
        own = own_flags(flags)
        replaying = [word for word in own if word not in ("--update", "--live")]
        result = parley_test(self, earlier, [*replaying, *flags[len(own) :]])
        if result.status != 0:
            problem = "a test fails just after it was recorded; give each snapshot a name of its own"
            pytest.fail(f"{problem}\n{result.stdout}{result.stderr}", pytrace=False)


class ParleyItem(pytest.Item):
    def __init__(self, *, function: str, parent: ParleyFile, **options: Any) -> None:
        super().__init__(function or parent.path.name.split(".")[0], parent, **options)
        self.file = parent
        self.selector = f"::{function}" if function else ""
        self.add_marker("parley")

    def runtest(self) -> None:
        result = parley_test(self.file, [self.selector], self.config.stash[FLAGS])
        mode = MODE.search(result.stdout)
        if mode:
            self.user_properties.append((MODE_PROPERTY, mode[1]))
        if result.status != 0:
            raise ParleyFailure((result.stdout + result.stderr).strip())
        if result.stdout.startswith("skip "):
            pytest.skip(result.stdout.splitlines()[0].removeprefix("skip "))
        if mode and mode[1] == "recorded":
            self.file.recorded.append(self.selector)
        self.add_report_section("call", "stdout", result.stdout)

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, ParleyFailure):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        # pytest needs a line in order to report a skip mark.
        return self.path, 0, self.name
