"""Prints the licences of what a release holds beyond `parley licenses`: Python, its packages, and crates."""

import json
import subprocess
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

SHIPPED = ["host", "engine-component", "engine-fallback", "dialogue", "learn", "tcl", "js"]
NOTICES = ("LICENSE", "LICENCE", "COPYING", "NOTICE", "UNLICENSE")


def cargo(*words: str) -> str:
    return subprocess.run(["cargo", *words, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def python_notices() -> Iterator[tuple[str, str]]:
    yield "CPython", (Path(sysconfig.get_path("stdlib")) / "LICENSE.txt").read_text()
    for name in ("componentize-py", "pexpect", "standard-pipes", "standard-telnetlib"):
        for file in metadata.files(name) or []:
            if file.name.upper().startswith(NOTICES):
                yield name, file.read_text()


def crate_notices() -> Iterator[tuple[str, str]]:
    roots = [f"--package=parley-{name}" for name in SHIPPED]
    tree = cargo("tree", *roots, "--edges=normal,no-proc-macro", "--prefix=none")
    used = {tuple(line.split()[:2]) for line in tree.splitlines()}
    for crate in json.loads(cargo("metadata", "--format-version=1"))["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in used:
            files = sorted(Path(crate["manifest_path"]).parent.iterdir())
            texts = [path.read_text() for path in files if path.is_file() and path.name.upper().startswith(NOTICES)]
            yield from ((crate["name"], text) for text in texts or [f"Under the terms of {crate['license']}."])


def main() -> None:
    holders = defaultdict(set)
    for name, text in (*python_notices(), *crate_notices()):
        holders[text.strip()].add(name)
    for text, names in holders.items():
        print(f"==== {', '.join(sorted(names))} ====\n\n{text}\n")


if __name__ == "__main__":
    main()
