"""Tries random patterns on random text, in `re` and in the engine."""

import random
import re
import warnings

import parley

LONGER = r"""
    \r \n \d \w \s \W \b \B \A \Z \> \< \033 \x41 \- \. \  \# \0 (?: (?i: (?-i: (?P<n> (?#c) *? +? ?? {2} {1,2} {,2}
    [+--] [a&&b] [[a] [a~~b] [^a] []a] [\w-] [\b] [[:alpha:]] [^\W\d] [a-b] (a) (a|ab) \r$
"""
PIECES = [*"abAB-+,. \t#\n^$|*+?()[]{}&~é", *LONGER.split(), "[ #]"]
TEXT = [*"aabbAB-+,. \t#\n\r&~[]:{}<>12éÉ٣_\x1b\x1c\x08\u212a", "\r\n"]
FLAGS = [0, 0, re.I, re.S, re.X, re.X, re.A, re.I | re.A]

warnings.simplefilter("ignore")
chance, compared = random.Random(1), 0
for _ in range(6000):
    source = "".join(chance.choices(PIECES, k=chance.randint(1, 4)))
    flags, as_bytes = chance.choice(FLAGS) | re.M, chance.random() < 0.2
    try:
        pattern = re.compile(source.encode() if as_bytes else source, flags)
    except re.error:
        continue
    for _ in range(4):
        text = "".join(chance.choices(TEXT + list(source), k=chance.randint(1, 10)))
        native = pattern.search(text.encode() if as_bytes else text)
        try:
            found = parley.canned(text).expect(pattern, parley.EOF)
        except parley.InvalidError as error:
            assert "cannot use" in str(error), (pattern, error)
            break
        if native is None or found.index == 1:
            assert native is None and found.index == 1, (pattern, text)
        else:
            ours = (found.raw_before, found.raw()) if as_bytes else (found.before, found.text, *found.groups())
            theirs = native.string[: native.start()], native[0], *(() if as_bytes else native.groups())
            assert ours == theirs, (pattern, text, ours, theirs)
            compared += 1
assert compared > 2000, compared

for pattern, text, wanted in [(r"ok\r$", "ok\r\n", "ok\r"), (r"^\d+$", "a\r\n12\r\n", "12")]:
    assert parley.canned(text).expect(re.compile(pattern)).text == wanted
print("agreed")
