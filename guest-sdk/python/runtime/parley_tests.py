"""Finds a file's test functions by reading it, and runs one."""

import ast
import asyncio
import inspect
from collections.abc import Iterator
from types import ModuleType

from parley_world.imports import testing

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
RUNNERS = ({"globals"}, {"unittest", "main"}, {"TextTestRunner"})
"""The names by which a file runs tests that it does not name."""


def is_live(node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> bool:
    return any(ast.unparse(decorator).rpartition(".")[2] == "live" for decorator in node.decorator_list)


def find(body: list[ast.stmt]) -> Iterator[tuple[str, bool]]:
    for node in body:
        if isinstance(node, FUNCTIONS) and node.name.startswith("test_"):
            yield node.name, is_live(node)
        elif isinstance(node, ast.ClassDef):
            if node.name.startswith("Test") or any(ast.unparse(base).endswith("TestCase") for base in node.bases):
                yield from ((f"{node.name}.{name}", live or is_live(node)) for name, live in find(node.body))
        elif isinstance(node, ast.If | ast.Try | ast.With):
            yield from find(node.body)


def names_used_on_import(tree: ast.Module) -> set[str]:
    """By the statements at the top, and by the functions that those use."""
    functions = {node.name: node for node in tree.body if isinstance(node, FUNCTIONS)}
    waiting: list[ast.AST] = [node for node in tree.body if not isinstance(node, (*FUNCTIONS, ast.ClassDef))]
    names: set[str] = set()
    while waiting:
        for node in ast.walk(waiting.pop()):
            name = node.id if isinstance(node, ast.Name) else node.attr if isinstance(node, ast.Attribute) else None
            if name:
                names.add(name)
                waiting += filter(None, [functions.pop(name, None)])
    return names


def declare(tree: ast.Module) -> None:
    """A file that runs its tests itself is one test."""
    tests, used = dict(find(tree.body)), names_used_on_import(tree)
    if not any(map(used.issuperset, RUNNERS)) and used.isdisjoint(name.rpartition(".")[2] for name in tests):
        for name, live in tests.items():
            testing.declare(name, live)


def run(module: ModuleType, name: str) -> None:
    first, _, method = name.partition(".")
    test = getattr(module, first)
    if method and hasattr(test, "debug"):
        return run_test_case(test, method)
    result = getattr(test(), method)() if method else test()
    if inspect.iscoroutine(result):
        asyncio.run(result)
    elif inspect.isgenerator(result):
        raise TypeError(f"{name} yields, so calling it runs none of it")


def run_test_case(kind: type, method: str) -> None:
    """One of `unittest`'s, with its class's set-up."""
    import unittest

    unittest.TestSuite([kind(method)]).debug()
