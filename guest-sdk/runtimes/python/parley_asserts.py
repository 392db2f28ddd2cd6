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
        words = "".join(f"\n    | {line}" for line in text.split("\n")) if "\n" in text else f" {text or value!r}"
    except Exception as error:
        return f" (its repr raised {type(error).__name__})"
    return words if len(words) <= LONGEST else f"{words[:LONGEST]}..."


def diff(left: object, right: object) -> list[str]:
    one, other = as_text(left), as_text(right)
    if one is None or other is None or max(len(one), len(other)) > 100 * LONGEST:
        return []
    # With `repr`, so that a difference in spaces or line endings can be seen.
    old, new = ([repr(line) for line in text.splitlines(keepends=True)] for text in (one, other))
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
        error, values = AssertionError(*message), self.forget(number)
        lines = list(dict.fromkeys(f"  {name} is{shown(value)}" for name, value in values if name != repr(value)))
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
            node.left, node.comparators = self.kept(node.left), [self.kept(side) for side in node.comparators]
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            # As in `line.startswith("x")`.
            source, node.func.value = ast.unparse(node), self.kept(node.func.value)
            return hook("keep", self.number, source, node)
        else:
            return self.kept(node)
        return node

    def visit_Assert(self, node: ast.Assert) -> ast.stmt:
        self.number += 1
        source, test = ast.unparse(node.test), node.test
        is_equality = isinstance(test, ast.Compare) and [type(each) for each in test.ops] == [ast.Eq]
        failure = hook("failure", self.number, source, is_equality, *filter(None, [node.msg]))
        rewritten = ast.If(self.watched(test), [ast.Expr(hook("forget", self.number))], [ast.Raise(failure)])
        return ast.fix_missing_locations(ast.copy_location(rewritten, node))


def rewrite(tree: ast.Module) -> ast.Module:
    vars(builtins)[HOOKS] = Hooks()
    Rewriter().visit(tree)
    return tree
