"""The pytest plugin: Parley's tests as pytest's, and the `parley` fixture."""

from __future__ import annotations

import shlex
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from ._collect import FLAGS, ParleyFile, is_test_file
from ._runner import Parley, Result

__all__ = ["Parley", "Result"]

FLAGS_HELP = "flags for `parley test`, such as '--policy suite.policy --live'"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("parley").addoption("--parley", action="append", default=[], metavar="FLAGS", help=FLAGS_HELP)
    parser.addini("parley_flags", FLAGS_HELP, type="args")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "parley: a test that `parley test` runs")
    try:
        given = [word for flags in config.getoption("--parley") for word in shlex.split(flags)]
    except ValueError as error:
        raise pytest.UsageError(f"--parley: {error}") from None
    config.stash[FLAGS] = [*given, *config.getini("parley_flags")]


@pytest.hookimpl(hookwrapper=True)
def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> Generator[None, Any, None]:
    outcome = yield
    # In place of any other collector: pytest's own would import a Python test outside the sandbox.
    if is_test_file(file_path):
        outcome.force_result([ParleyFile.from_parent(parent, path=file_path)])


@pytest.fixture(scope="session")
def parley() -> Parley:
    """Runs a script against a command: `parley.run("login.toml", "alice", command=["./server"])`."""
    return Parley()
