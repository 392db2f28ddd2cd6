"""The Python SDK beyond the shared scenarios."""

import io
import re
import signal
from contextlib import contextmanager

import parley
from parley import CONTINUE, EOF, TIMEOUT, any_of, canned, each, regex, spawn


@contextmanager
def raises(kind, text=""):
    try:
        yield
    except kind as error:
        assert text in str(error), error
    else:
        raise AssertionError(f"no {kind.__name__}")


for pattern, output, text in [
    (re.compile("ok.", re.I | re.S), "OK\n", "OK\n"),
    (re.compile(r"a \d  # a comment [", re.X), "a1", "a1"),
    (re.compile(r"\w+", re.A), "éa", "a"),
    (re.compile(r"[]&&x]+\<a{,2}{\Z"), "]&<a{", "]&<a{"),
    (re.compile(r"\033(?#escape)\[m"), "\x1b[m", "\x1b[m"),
    (re.compile(b"\xff."), b"\xff\xfe", "\ufffd\ufffd"),
]:
    assert canned(output).expect(pattern).text == text, pattern
with raises(parley.InvalidError, "look-"):
    canned("").expect(re.compile("(?<!a)b"))
with raises(parley.InvalidError, "possessive"):
    canned("").expect(re.compile("a*+"))

source = canned(b"\xff key=1; rest")
found = source.expect(["absent", regex(r"(?P<key>\w+)=(\d)(!)?")])
assert (found.index, found.groups(), found.groupdict()) == (1, ("key", "1", None), {"key": "key"})
assert (found.raw_before, source.before, source.buffer) == (b"\xff ", "\ufffd ", "; rest")
assert source.try_expect("never") is None and source.clear_buffer() == "; rest"
assert canned("all").parley().before == "all"
assert canned("a12 b").parley(regex(r"\d+"), prefer="earliest").text == "1"
assert canned("x 1\ny 2\n", lines=True).expect(regex("^y")).after == " 2\n"
assert canned("x" * 100 + "end", buffer_limit=10, max_read=7).expect("end").dropped == 93

rules, source = parley.Rules(("a", 1)).add("b", lambda _: 2).otherwise("neither"), canned("b a")
assert [source.parley(rules) for _ in range(3)] == [2, 1, "neither"]

source = canned("more user: more password: $")
source.always("more", lambda match: match.stream.send(" "))
login = each(("user:", lambda _: source.send_line("alice")), any_of("key", each("password:", "$")))
assert (login.run(source).text, source.sent) == ("$", " alice\n ")
with raises(parley.EofError, "step 2.2: "):
    login.run(canned("user: password:"))

written, seen = io.StringIO(), io.BytesIO()
own = parley.from_io(io.StringIO("name? bye"), written, verbose=seen)
own.parley(("name?", lambda _: own.send_line("é") or CONTINUE), EOF)
assert (written.getvalue(), seen.getvalue()) == ("é\n", b"name? bye")
assert parley.from_functions(lambda _: None, print).parley((TIMEOUT, "quiet"), timeout=0.01) == "quiet"

with spawn(["sh", "-c", "echo $PWD $A; stty size; wc -c"], size=(90, 20), cwd="/usr", env={"A": "b"}) as program:
    program.expect("/usr b\r\n20 90\r\n")
    program.resize(70, 10)
    program.echo = False
    assert (program.size, program.echo, program.is_terminal) == ((70, 10), False, True)
    program.configure(typing_delay=0.001).send_keys("a", "enter")
    program.send_eof()
    assert (program.soft_close(), program.before) == (0, "2\r\n")

program = spawn("cat", pipes=True, timeout=0.01)
with raises(TimeoutError, "10ms"):
    program.expect("never")
program.configure(mirror=True, timeout=None).send_line("mirrored")
program.expect("\n")
assert program.pid > 0 and program.status is None and program.expect(parley.idle(0.01)).cause == "idle"
program.kill(signal.SIGTERM)
assert (program.wait(), program.status.signal) == (143, 15)
with raises(parley.ClosedError):
    program.send("x")
with raises(parley.NotFoundError):
    spawn(["no-such-program"])
with raises(parley.IoError):
    parley.connect("unix:absent")

shell = spawn(["sh"])
assert parley.Repl(shell).run("echo 42; false") == ("42\n", 1)
shell.send_line(r"printf '\033[2J\033[3;2Hdrawn'; cat")
shell.expect(parley.screen("^ drawn"))
assert shell.screen[1:3] == (2, 6)
assert canned(b"caf\xe9", view="text", encoding="latin1").read_to_end() == "café"

for _ in range(30_000):
    canned("a").expect("a")
print("passed")
