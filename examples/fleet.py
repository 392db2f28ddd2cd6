"""Logs in to many hosts at once, each with its own timeout, and reports on each.

export PASSWORD=opensesame
parley run --allow-spawn examples/programs/login.sh --secret PASSWORD examples/fleet.py examples/programs/login.sh r1 r2
"""

import asyncio
import sys

import parley


async def year_on(command: str, name: str) -> str:
    host = parley.spawn([command, name], timeout=30)
    await host.expect_async("ogin:")
    host.send_line("alice")
    await host.expect_async("ssword:")
    host.send_secret("PASSWORD")
    if (await host.expect_async("$ ", "incorrect")).index == 1:
        parley.fail("the login was refused")
    host.send_line("date +%Y")
    return (await host.expect_async(parley.regex(r"^(\d{4})\r")))[1]


async def main(command: str, *names: str) -> int:
    results = await asyncio.gather(*(year_on(command, name) for name in names), return_exceptions=True)
    for name, result in zip(names, results, strict=True):
        print(f"{name}: it is {result}" if isinstance(result, str) else f"{name} FAILED: {result}")
    return 0 if all(isinstance(result, str) for result in results) else 1


sys.exit(asyncio.run(main(*sys.argv[1:])))
