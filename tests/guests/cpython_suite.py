"""Runs one module of CPython's own tests, but for those that its list leaves out.

Each line of `cpython_left_out/MODULE.txt` is a pattern for `Class.test`, with `*` and `{a,b}` as in a shell. A line
that begins with `#` is the reason for the patterns below it. The tests make files in the working folder.

Arguments: the module, such as `os`, and any patterns to run. With `but` before those, the other tests are run.
"""

import fnmatch
import importlib.util
import os
import re
import sys
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path

SUITE = Path("/usr/lib/python3.11/test")


def import_suite() -> None:
    """By its path, as the folder above it is another Python's standard library."""
    spec = importlib.util.spec_from_file_location("test", SUITE / "__init__.py")
    assert spec is not None
    sys.modules["test"] = importlib.util.module_from_spec(spec)


def expand(pattern: str) -> Iterator[str]:
    found = re.search(r"\{([^{}]*)\}", pattern)
    if found is None:
        yield pattern
        return
    for choice in found[1].split(","):
        yield from expand(pattern[: found.start()] + choice + pattern[found.end() :])


def left_out(module: str) -> list[str]:
    lines = (Path(__file__).parent / "cpython_left_out" / f"{module}.txt").read_text().splitlines()
    return [pattern for line in lines if line and not line.startswith("#") for pattern in expand(line.split()[0])]


def flatten(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        if isinstance(test, unittest.TestSuite):
            yield from flatten(test)
        else:
            yield test


def matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def is_chosen(name: str, only: list[str]) -> bool:
    if only[:1] == ["but"]:
        return not matches(name, only[1:])
    return not only or matches(name, only)


def main(module: str, *only: str) -> bool:
    patterns = left_out(module)
    tempfile.tempdir = os.getcwd()
    import_suite()
    found = flatten(unittest.defaultTestLoader.loadTestsFromModule(importlib.import_module(f"test.test_{module}")))
    tests = [(".".join(test.id().split(".")[-2:]), test) for test in found]
    unused = [pattern for pattern in patterns if not any(matches(name, [pattern]) for name, _ in tests)]
    kept = [test for name, test in tests if not matches(name, patterns) and is_chosen(name, list(only))]
    result = unittest.TextTestRunner(verbosity=2).run(unittest.TestSuite(kept))
    skipped = len({test.id() for test, _ in result.skipped})
    print(f"\npassed {len(kept) - skipped}, skipped {skipped}, left out {len(tests) - len(kept)}")
    if unused:
        print("these patterns match no test:", *unused)
    return result.wasSuccessful() and not unused


sys.exit(not main(*sys.argv[1:]))
