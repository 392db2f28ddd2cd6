"""The scenarios that every language must run alike. The first argument names one."""

import re
import sys

import parley
from parley import CONTINUE, RESET_TIMEOUT, TIMEOUT, regex

numbers = []


def reply(line):
    return lambda match: match.stream.send_line(line) or CONTINUE


def add(match):
    numbers.append(int(match[1]) * (match.member + 1))
    return CONTINUE


match sys.argv[1]:
    case "login":
        shell = parley.given()
        password = ("ssword:", lambda _: shell.send_secret("PASSWORD") or CONTINUE)
        print(shell.parley(("ogin:", reply("alice")), password, (regex(r"\$ $"), "in")))
    case "actions":
        print(parley.given().parley(("skip", CONTINUE), (regex(r"(\d+)"), add), ("stop", 7)), sum(numbers))
    case "groups":
        found = parley.given().expect(re.compile(r"(?P<key>\w+)=(\w+)(!)?"))
        print(found.before, found[0], found["key"], found[2], found.group(3) or "none", sep="|")
    case "long":
        first, second, third = (parley.given().expect(regex("[.!]")) for _ in range(3))
        print(len(first.before), len(first.raw_before), second.text, len(parley.given().before))
    case "timeout" | "eof" as name:
        parley.given().expect(">")
        parley.given().expect("Password:", regex(r"\$ $"), timeout=30 if name == "eof" else 0.2)
    case "reset-timeout":
        print(parley.given().parley(("tick", RESET_TIMEOUT), ("done", "done"), (TIMEOUT, "late"), timeout=2))
    case "lines":
        print(*iter(parley.given().read_line, None), sep="|", end="|")
    case "console":
        console = parley.given(view="rendered", line_ending="crlf", send_delay=0.01, typing_delay=0.001)
        print(console.parley(("<more>", parley.REMOVE), (parley.INPUT, reply("ok")), ".").before)
    case "status":
        sys.exit(parley.given().wait())
    case "denial":
        try:
            parley.spawn(["sh"])
        except parley.DeniedError:
            print("caught true")
        parley.spawn(["sh"])
    case "bad-regex":
        parley.given().expect(regex("a(?=b)"))
    case "many":
        asker, teller = parley.spawn(["sh", "-c", "printf who?; read x; echo n=$x"]), parley.spawn("sh -c 'echo x=2'")
        asking = [("who?", reply("38")), (regex(r"n=(\d+)"), add)]
        parley.Many(([asker], asking), ([teller], [(regex(r"x=(\d+)"), add)])).parley()
        print(sum(numbers))
    case other:
        parley.fail(f"no scenario {other}")
