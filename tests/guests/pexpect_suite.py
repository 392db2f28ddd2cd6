"""Runs pexpect's own tests, but for those that a list names. Arguments: the source folder, the list, and modules."""

import os
import sys
import types
import unittest


def flatten(suite):
    for test in suite:
        yield from flatten(test) if isinstance(test, unittest.TestSuite) else [test]


def skip(reason):
    raise unittest.SkipTest(reason)


source, listing, *modules = sys.argv[1:]
with open(listing) as lines:
    left_out = tuple(line.split()[0] for line in lines if line.strip() and not line.startswith("#"))
sys.path.insert(0, source)
# The suite is plain unittest, apart from one call of this.
sys.modules["pytest"] = types.SimpleNamespace(skip=skip)
os.chdir(source)
found = flatten(unittest.defaultTestLoader.loadTestsFromNames(f"tests.{module}" for module in modules))
kept = [test for test in found if not test.id().removeprefix("tests.").startswith(left_out)]
result = unittest.TextTestRunner(verbosity=2).run(unittest.TestSuite(kept))
print(f"\npassed {result.testsRun - len(result.skipped)}, skipped {len(result.skipped)}")
sys.exit(not result.wasSuccessful())
