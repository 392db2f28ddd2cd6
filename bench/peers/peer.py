"""python peer.py WORK COMMAND...: pexpect, tuned, or for `tests` with its defaults."""

import os
import re
import sys
import time

import pexpect

work, program, *arguments = sys.argv[1:]
if work == "tests":
    for _ in range(1000):
        with pexpect.spawn(program, arguments) as child:
            child.expect(r"ask (\d+)\?")
            child.sendline(child.match[1])
            child.expect("DONE")
    sys.exit()

children = [
    pexpect.spawn(program, arguments, timeout=None, maxread=65536, searchwindowsize=4200, use_poll=work == "many")
    for _ in range(1000 if work == "many" else 1)
]
for child in children:
    child.delaybeforesend = child.delayafterread = None
began = time.perf_counter()
if work == "flood":
    with open(os.path.join(os.path.dirname(__file__), "../patterns.txt"), "rb") as patterns:
        children[0].expect_list([re.compile(pattern) for pattern in patterns.read().splitlines()])
else:
    question = [re.compile(rb"ask (\d+)\?")]
    for _ in range(int(arguments[-1])):
        for child in children:
            child.expect_list(question)
            child.send(child.match[1] + b"\r")
    for child in children:
        child.expect_exact("DONE")
print(time.perf_counter() - began, flush=True)
# Its destructors sleep.
os._exit(0)
