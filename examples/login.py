"""PASSWORD=opensesame parley run --secret PASSWORD examples/login.py alice -- examples/programs/login.sh"""

import sys

import parley
from parley import CONTINUE, Match, regex

shell = parley.given(timeout=10)


def give_name(_: Match) -> object:
    shell.send_line(sys.argv[1])
    return CONTINUE


def give_password(_: Match) -> object:
    shell.send_secret("PASSWORD")
    return CONTINUE


is_in = shell.parley(
    ("ogin:", give_name),
    ("ssword:", give_password),
    (regex(r"(?i)refused|incorrect"), False),
    (regex(r"^\$ "), True),
)
if not is_in:
    parley.fail("the login was refused")
shell.send_line("date +%Y")
year = shell.expect(regex(r"^\d{4}$")).text
print(f"Logged in as {sys.argv[1]}. It is {year}.")
