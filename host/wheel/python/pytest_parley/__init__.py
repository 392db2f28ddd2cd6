"""The pytest plugin: Parley's tests as pytest's, and the `parley` fixture."""

from __future__ import annotations

from pathlib import Path

import pytest

from ._runner import Parley, Result

__all__ = ["Parley", "Result"]

FLAGS_HELP = "flags for `parley test`, such as '--policy suite.policy --live'"
CAN_COLLECT = hasattr(pytest, "StashKey")
"""That needs pytest 7. An older one loads this plugin too, and must go on with its own tests."""


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("parley").addoption("--parley", action="append", default=[], metavar="FLAGS", help=FLAGS_HELP)
    parser.addini("parley_flags", FLAGS_HELP, type="args")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "parley: a test that `parley test` runs")
    if CAN_COLLECT:
        from ._collect import Collection

        config.pluginmanager.register(Collection(config), "parley-tests")
    elif config.getoption("--parley") or config.getini("parley_flags"):
        raise pytest.UsageError("collecting Parley's tests needs pytest 7 or later")


_parley = Parley()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    _parley.tests_folder = Path(item.path if CAN_COLLECT else item.fspath).parent


@pytest.fixture(scope="session")
def parley() -> Parley:
    """Runs a script against a command: `parley.run("login.toml", "alice", command=["./server"])`."""
    return _parley
