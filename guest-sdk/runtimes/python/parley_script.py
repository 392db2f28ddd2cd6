"""The script that this run is for: its source, its surroundings and its module."""

import ast
import json
import random
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType, ModuleType

from parley_world.imports import invocation

import parley
import parley_asserts
import parley_data
import parley_failures
import parley_folders
import parley_modules
import parley_posix
from parley_posix import probing, working_folder
from parley_posix.errors import is_old


@dataclass
class Script:
    name: str
    source: str
    project: dict[str, str]
    """A built project's modules by their paths, this script among them. Otherwise empty."""

    def compile(self) -> CodeType:
        try:
            parley_modules.show_in_tracebacks(self.source, self.name)
            # Building the tree would double the time to compile a script that has no use for it.
            has_asserts = "assert" in self.source
            tree = parley_asserts.rewrite(ast.parse(self.source, self.name)) if has_asserts else self.source
            return compile(tree, self.name, "exec", dont_inherit=True)
        except (SyntaxError, ValueError, RecursionError) as error:
            cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
            shown = "".join(traceback.format_exception_only(error)[1:-1])
            location = f"{self.name}:{getattr(error, 'lineno', None) or 1}"
            raise parley_failures.failure(parley.InvalidError, f"{cause}\n{shown}".rstrip(), location) from None

    def path(self) -> str:
        """For `__file__`. Only a script that mentions it counts as asking for the working folder."""
        asks = "__file__" in self.source and not is_old()
        if self.project or not (asks or invocation.working_folder()):
            return self.name
        with probing.quietly(not asks):
            try:
                return working_folder.absolute(self.name)
            except parley.DeniedError:
                return self.name

    def new_module(self, name: str) -> ModuleType:
        module = ModuleType(name)
        module.__file__ = self.path()
        sys.modules[name] = module
        return module

    def locate(self, error: BaseException) -> str:
        return parley_failures.locate(error, self.name, self.project)

    def describe(self, error: BaseException) -> parley_failures.Failure:
        return parley_failures.describe(error, self.locate(error))


def own_modules(first: str) -> Iterator[str]:
    """The names of the script's module and of those that it imported, in the order in which to drop them."""
    yield first
    yield from reversed(parley_folders.imported)


def open_bundle(packed: str) -> Script:
    """Makes a built project's files available."""
    bundle = json.loads(packed)
    files = bundle["files"].items()
    project = {path: source for path, source in files if isinstance(source, str)}
    data_files = {path: data[0].encode("latin-1") for path, data in files if isinstance(data, list)}
    parley_modules.add_project(project)
    parley_data.install(data_files, project)
    return Script(bundle["main"], project[bundle["main"]], project)


def prepare() -> Script:
    """Does all that comes before a script's first line."""
    random.seed()
    name = invocation.script_name()
    sys.argv = [name, *invocation.arguments()]
    packed = invocation.bundle()
    script = Script(name, invocation.source(), {}) if packed is None else open_bundle(packed)
    parley_posix.begin()
    if invocation.working_folder():
        parley_folders.add_to_path(None if script.project else name)
    return script
