"""Rewrites each `assert`, so that a false one shows the values in it."""

import ast
import builtins
import difflib
from typing import Any, TypeVar

T = TypeVar("T")
LONGEST = 4000
HOOKS = "@asserts"
"""No script can write this name."""


def as_text(value: object) -> str | None:
    """For a string, or a screen."""
    return str(value) if isinstance(value, str) or type(value).__name__ == "Screen" else None


def shown(value: object) -> str:
    try:
        text = as_text(value) or ""
        lines = text.split("\n")
        words = f" {text or value!r}" if len(lines) == 1 else "".join(f"\n    | {line}" for line in lines)
    except Exception as error:
        return f" (its repr raised {type(error).__name__})"
    return words if len(words) <= LONGEST else f"{words[:LONGEST]}..."


def diff(left: object, right: object) -> list[str]:
    one = as_text(left)
    other = as_text(right)
    if one is None or other is None or max(len(one), len(other)) > 100 * LONGEST:
        return []
    # With `repr`, so that a difference in spaces or line endings can be seen.
    old = [repr(line) for line in one.splitlines(keepends=True)]
    new = [repr(line) for line in other.splitlines(keepends=True)]
    if len(one) + len(other) < LONGEST:
        lines = [line.rstrip() for line in difflib.ndiff(old, new)]
    else:
        lines = list(difflib.unified_diff(old, new, lineterm=""))[2:100]
    return ["  diff (- left, + right):", *(f"    {line}" for line in lines)]


class Hooks:
    def __init__(self) -> None:
        self.kept: dict[int, list[tuple[str, Any]]] = {}
        """What each `assert` has evaluated so far."""

    def keep(self, number: int, source: str, value: T) -> T:
        self.kept.setdefault(number, []).append((source, value))
        return value

    def forget(self, number: int) -> list[tuple[str, Any]]:
        return self.kept.pop(number, [])

    def failure(self, number: int, source: str, is_equality: bool, *message: object) -> AssertionError:
        error = AssertionError(*message)
        values = self.forget(number)
        described = [f"  {name} is{shown(value)}" for name, value in values if name != repr(value)]
        lines = list(dict.fromkeys(described))
        if is_equality and len(values) >= 2:
            lines += diff(values[-2][1], values[-1][1])
        error.add_note("\n".join([f"assert {source}", *lines]))
        return error


def hook(name: str, *arguments: ast.expr | str | int) -> ast.Call:
    function = ast.Attribute(ast.Name(HOOKS, ast.Load()), name, ast.Load())
    return ast.Call(function, [each if isinstance(each, ast.expr) else ast.Constant(each) for each in arguments], [])


class Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self.number = 0

    def kept(self, node: ast.expr) -> ast.expr:
        return hook("keep", self.number, ast.unparse(node), node)

    def watched(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.BoolOp):
            node.values = [self.watched(value) for value in node.values]
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            node.operand = self.watched(node.operand)
        elif isinstance(node, ast.Compare):
            node.left = self.kept(node.left)
            node.comparators = [self.kept(side) for side in node.comparators]
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            # As in `line.startswith("x")`.
            source = ast.unparse(node)
            node.func.value = self.kept(node.func.value)
            return hook("keep", self.number, source, node)
        else:
            return self.kept(node)
        return node

    def visit_Assert(self, node: ast.Assert) -> ast.stmt:
        self.number += 1
        test = node.test
        source = ast.unparse(test)
        is_equality = isinstance(test, ast.Compare) and [type(each) for each in test.ops] == [ast.Eq]
        message = [node.msg] if node.msg else []
        failure = hook("failure", self.number, source, is_equality, *message)
        rewritten = ast.If(self.watched(test), [ast.Expr(hook("forget", self.number))], [ast.Raise(failure)])
        return ast.fix_missing_locations(ast.copy_location(rewritten, node))


def rewrite(tree: ast.Module) -> ast.Module:
    vars(builtins)[HOOKS] = Hooks()
    Rewriter().visit(tree)
    return tree
