"""The component's entry for a plugin: runs a script's top level, and then calls the functions that it exported."""

import asyncio
import inspect
import json
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from componentize_py_types import Err

import parley
import parley_ending
import parley_script
from parley import _plugin
from parley_failures import Failure, failure
from parley_posix import children, threads
from parley_script import Script

T = TypeVar("T")

MODULE = "__plugin__"
"""In place of `__main__`, so that what a script does only as a program is not done."""


async def awaited(awaitable: Awaitable[T]) -> T:
    return await awaitable


class Plugin:
    def __init__(self, script: Script) -> None:
        self.script = script
        self.runner: asyncio.Runner | None = None
        """Made by the first `async` call. Its tasks last, and go on during later ones."""
        self.signatures: dict[str, inspect.Signature] = {}

    def attempt(self, action: Callable[[], T]) -> T:
        """Raises whatever goes wrong in the script's code as a `Failure`."""
        try:
            return action()
        except SystemExit as ending:
            words = f"the plugin tried to exit, with {0 if ending.code is None else ending.code!r}"
            failed = failure(parley.Error, words, self.script.locate(ending), "exited")
        except BaseException as error:
            failed = self.script.describe(error)
        raise failed

    def run_top_level(self) -> None:
        code = self.script.compile()
        self.attempt(lambda: exec(code, vars(self.script.new_module(MODULE))))

    def refusal(self, kind: type[parley.Error], reason: str, message: str) -> Failure:
        return failure(kind, message, self.script.name, reason)

    def check_keywords(self, name: str, keywords: dict[str, Any]) -> None:
        if name not in self.signatures:
            self.signatures[name] = self.attempt(lambda: inspect.signature(_plugin.exported[name]))
        signature = self.signatures[name]
        try:
            signature.bind(**keywords)
        except TypeError as error:
            raise self.refusal(parley.InvalidError, "bad-argument", f"{name}{signature}: {error}") from None

    def result_of(self, function: Callable[..., Any], keywords: dict[str, Any]) -> Any:
        result = function(**keywords)
        if not inspect.isawaitable(result):
            return result
        if self.runner is None:
            self.runner = asyncio.Runner()
        return self.runner.run(awaited(result))

    def call(self, name: str, argument: str) -> str:
        if name not in _plugin.exported:
            raise self.refusal(parley.InvalidError, "unknown-function", f"the plugin has no function {name}")
        try:
            keywords = json.loads(argument)
        except ValueError as error:
            raise self.refusal(parley.InvalidError, "bad-argument", f"{name}: {error}") from None
        self.check_keywords(name, keywords)
        result = self.attempt(lambda: self.result_of(_plugin.exported[name], keywords))
        try:
            return _plugin.to_json(result)
        except Exception as error:
            raise self.refusal(parley.Error, "bad-result", f"{name} gave a bad result: {error}") from None

    def finish_tasks(self) -> None:
        if self.runner is not None:
            self.runner.close()
        threads.finish()

    def unload(self) -> None:
        try:
            self.attempt(self.finish_tasks)
        finally:
            _plugin.exported.clear()
            self.signatures.clear()
            parley_ending.finish(parley_script.own_modules(MODULE))
            parley_ending.drop_conversations()


_plugins: list[Plugin] = []
"""The one that is loaded, if any."""


def flush() -> None:
    children.finish()
    parley_ending.flush_output()


class Functions:
    def load(self) -> list[str]:
        plugin = Plugin(parley_script.prepare())
        try:
            plugin.run_top_level()
        except Err:
            parley_ending.finish(parley_script.own_modules(MODULE))
            raise
        _plugins.append(plugin)
        flush()
        return list(_plugin.exported)

    def call(self, name: str, argument: str) -> str:
        if not _plugins:
            raise failure(parley.InvalidError, "the plugin is not loaded", "")
        try:
            return _plugins[0].call(name, argument)
        finally:
            flush()

    def unload(self) -> None:
        if _plugins:
            _plugins.pop().unload()
