"""Runs pexpect's own tests. Arguments: the source folder, and modules.

Those in `pexpect_left_out.txt` are not run. One in `pexpect_timed.txt` that fails is tried again, and a line says so.
"""

import os
import sys
import types
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

MOST_TRIES = 3


def flatten(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for test in suite:
        if isinstance(test, unittest.TestSuite):
            yield from flatten(test)
        else:
            yield test


def skip(reason: str) -> NoReturn:
    raise unittest.SkipTest(reason)


def listed_in(name: str) -> tuple[str, ...]:
    """The starts of tests' ids."""
    lines = (Path(__file__).parent / name).read_text().splitlines()
    return tuple(f"tests.{line.split()[0]}" for line in lines if line.strip() and not line.startswith("#"))


def failed_in(result: unittest.TestResult) -> set[str]:
    return {test.id() for test, _ in result.failures + result.errors}


def passes_again(name: str) -> bool:
    for attempt in range(2, MOST_TRIES + 1):
        print(f"tried again: {name}, try {attempt} of {MOST_TRIES}")
        if runner.run(unittest.defaultTestLoader.loadTestsFromName(name)).wasSuccessful():
            return True
    return False


source, *modules = sys.argv[1:]
left_out = listed_in("pexpect_left_out.txt")
timed = listed_in("pexpect_timed.txt")
sys.path.insert(0, source)
# The suite is plain unittest, apart from one call of this.
sys.modules["pytest"] = types.SimpleNamespace(skip=skip)
os.chdir(source)
found = flatten(unittest.defaultTestLoader.loadTestsFromNames(f"tests.{module}" for module in modules))
runner = unittest.TextTestRunner(verbosity=2)
result = runner.run(unittest.TestSuite(test for test in found if not test.id().startswith(left_out)))
failed = [name for name in sorted(failed_in(result)) if not (name.startswith(timed) and passes_again(name))]
print(f"\npassed {result.testsRun - len(result.skipped) - len(failed)}, skipped {len(result.skipped)}")
sys.exit(bool(failed or result.unexpectedSuccesses))
