"""What a file's source says of its tests, without running it."""

import ast
import re
from collections.abc import Iterable, Iterator

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
TEST_FUNCTION = re.compile(r"test[_A-Z0-9]")
RUNNERS = ({"globals"}, {"unittest", "main"}, {"TextTestRunner"})
"""The names by which a file runs tests that it does not name."""


def binds_unknown_test(node: ast.AST) -> bool:
    """Whether this could give the file a test that has no `def` of its own there."""
    if isinstance(node, ast.ClassDef):
        return any(not ast.unparse(base).endswith("TestCase") for base in node.bases)
    if isinstance(node, FUNCTIONS):
        return node.name == "runTest"
    if isinstance(node, ast.alias):
        return (node.asname or node.name).startswith(("*", "test", "Test"))
    if isinstance(node, ast.Name):
        return node.id in ("globals", "setattr") or (isinstance(node.ctx, ast.Store) and node.id.startswith("test"))
    return False


def may_have_tests(tree: ast.Module) -> bool:
    return any(
        binds_unknown_test(node) or (isinstance(node, FUNCTIONS) and node.name.startswith("test"))
        for node in ast.walk(tree)
    )


def is_live(node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef) -> bool:
    return any(ast.unparse(decorator).rpartition(".")[2] == "live" for decorator in node.decorator_list)


def defined_tests(body: Iterable[ast.AST], read: set[str], in_test_case: bool = False) -> Iterator[tuple[str, bool]]:
    for node in body:
        if isinstance(node, FUNCTIONS):
            is_helper = node.name in read and len(node.args.args) > len(node.args.defaults)
            is_named = TEST_FUNCTION.match(node.name) or (in_test_case and node.name.startswith("test"))
            if is_named and not is_helper:
                yield node.name, is_live(node)
        elif isinstance(node, ast.ClassDef):
            if node.name.startswith("Test") or node.bases:
                for name, live in defined_tests(node.body, set(), bool(node.bases)):
                    yield f"{node.name}.{name}", live or is_live(node)
        elif not isinstance(node, ast.expr):
            yield from defined_tests(ast.iter_child_nodes(node), read, in_test_case)


def names_read(tree: ast.Module) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}


def names_used_on_import(tree: ast.Module) -> set[str]:
    """By the statements at the top, and by the functions that those use."""
    functions = {node.name: node for node in tree.body if isinstance(node, FUNCTIONS)}
    waiting: list[ast.AST] = [node for node in tree.body if not isinstance(node, (*FUNCTIONS, ast.ClassDef))]
    names: set[str] = set()
    while waiting:
        for node in ast.walk(waiting.pop()):
            if isinstance(node, ast.Name):
                name = node.id
            elif isinstance(node, ast.Attribute):
                name = node.attr
            else:
                continue
            names.add(name)
            if name in functions:
                waiting.append(functions.pop(name))
    return names


def certain_tests(tree: ast.Module) -> dict[str, bool]:
    """Each test and whether it is live. Empty if the file may have others, or may call these itself."""
    tests = dict(defined_tests(tree.body, names_read(tree)))
    used = names_used_on_import(tree)
    may_call = any(map(used.issuperset, RUNNERS)) or any(name.rpartition(".")[2] in used for name in tests)
    if may_call or any(map(binds_unknown_test, ast.walk(tree))):
        return {}
    return tests


def refuse_duplicates(body: list[ast.stmt], name: str) -> None:
    lines = [node.lineno for node in body if isinstance(node, FUNCTIONS) and node.name == name]
    if len(lines) > 1:
        raise RuntimeError(f"{name} is defined again on line {lines[1]}, so the one on line {lines[0]} can never run")
    for node in body:
        if isinstance(node, ast.ClassDef):
            refuse_duplicates(node.body, name)
