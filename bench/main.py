"""The benchmarks. `bench/run` builds what they need; name sections to run only those."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

from measure import Command, race, sample

BENCH = Path(__file__).resolve().parent
BUILT = BENCH.parent / "target/release"
GUESTS = BENCH.parent / "target/guests/wasm32-wasip2/guest/examples"
PARLEY, COUNTERPART = str(BUILT / "parley"), str(BUILT / "counterpart")
EXCHANGE = str(BENCH / "scripts/exchange.toml")
LOG = os.environ.get("BENCH_LOG", "/var/log/dpkg.log")
WALL, INNER = attrgetter("wall"), attrgetter("inner")


def guest(work: str, *words: str, flags: Command = ()) -> Command:
    return [PARLEY, "run", "-A", "--max-streams", "1024", *flags, str(GUESTS / "bench_script.wasm"), work, *words]


def script(path: str, rounds: int) -> Command:
    return [PARLEY, "run", path, "--", COUNTERPART, "ask", str(rounds)]


def floor(work: str, *words: str) -> dict[str, Command]:
    return {"floor": [str(BUILT / "floor"), work, COUNTERPART, *words]}


def peers(work: str, *words: str) -> dict[str, Command]:
    runners = {
        "Tcl Expect": ["expect", str(BENCH / "peers/peer.tcl")],
        "Expect.pm": ["perl", str(BENCH / "peers/peer.pl")],
        "pexpect": [sys.executable, str(BENCH / "peers/peer.py")],
        "expectrl": [str(BUILT / "rust-peers"), "expectrl"],
        "rexpect": [str(BUILT / "rust-peers"), "rexpect"],
    }
    return {name: [*runner, work, COUNTERPART, *words] for name, runner in runners.items()}


def start(_: Path) -> None:
    contenders = floor("rounds", "ask", "1") | {"Parley": script(EXCHANGE, 1)} | peers("rounds", "ask", "1")
    race("Start, spawn, one exchange, exit", contenders, 101, WALL)


def rounds(_: Path) -> None:
    parley = {
        "Parley, one `parley` call": guest("rounds", COUNTERPART, "ask", "2000"),
        "Parley, an `expect` each round": guest("expects", COUNTERPART, "ask", "2000"),
        "Parley, dialogue": script(str(BENCH / "scripts/rounds.toml"), 2000),
        "Parley, Python": script(str(BENCH / "scripts/rounds.py"), 2000),
        "Parley, JavaScript": script(str(BENCH / "scripts/rounds.js"), 2000),
    }
    race(
        "2,000 rounds with a capture",
        floor("rounds", "ask", "2000") | parley | peers("rounds", "ask", "2000"),
        101,
        INNER,
    )


def unchanged(_: Path) -> None:
    for tool, peer in (("pexpect", "peer.py"), ("Tcl Expect", "peer.tcl")):
        for title, count, figure in (("start and one exchange", "1", WALL), ("2,000 rounds", "2000", INNER)):
            native = peers("rounds", "ask", count)[tool]
            sandboxed = [PARLEY, "run", "-A", str(BENCH / "peers" / peer), *native[2:]]
            race(f"An unchanged {tool} script: {title}", {tool: native, "under Parley": sandboxed}, 41, figure)


def flood(_: Path) -> None:
    words = ("flood", LOG, "32")
    parley = {
        "Parley": guest("flood", COUNTERPART, *words),
        "Parley, text view": guest("flood-text", COUNTERPART, *words),
    }
    race("32 MiB through a terminal, 8 regexes", floor("flood", *words) | parley | peers("flood", *words), 21, INNER)


def engine(folder: Path) -> None:
    text, path = Path(LOG).read_bytes(), folder / "log"
    with path.open("wb") as file:
        while file.tell() < 32 << 20:
            file.write(text)
    race(
        "The engine alone, on 32 MiB of log",
        {
            "`regex` in wasm": [PARLEY, "run", "-A", str(GUESTS / "bench_regex.wasm"), str(path)],
            "Parley": guest("engine", flags=["--input", str(path)]),
        },
        11,
        INNER,
    )


def idle(_: Path) -> None:
    words = (COUNTERPART, "ask", "5000")
    race(
        "5,000 rounds beside idle streams",
        {"alone": guest("rounds", *words), "beside 999": guest("idle", *words)},
        9,
        INNER,
    )


def many(_: Path) -> None:
    race(
        "1,000 children, 10 rounds each, from start to exit",
        {"Parley": guest("many", COUNTERPART, "ask", "10")} | peers("many", "ask", "10"),
        3,
        WALL,
    )


def scaling(_: Path) -> None:
    floods = {
        f"{size} MiB": guest("flood-pipes", COUNTERPART, "flood", LOG, str(size)) for size in (25, 100, 256, 1024)
    }
    race("Unmatched output, on pipes", floods, 5, INNER)
    race(
        "One match, in reads of 256 bytes",
        {f"{size} MiB": guest("block", COUNTERPART, "block", str(size)) for size in (1, 10)},
        5,
        INNER,
    )


def silence(folder: Path) -> None:
    (folder / "wait.toml").write_text("[[step]]\ntimeout = 'never'\nexpect = 'never'\n")
    sample(script(EXCHANGE, 1))
    with subprocess.Popen([PARLEY, "run", str(folder / "wait.toml"), "--", "cat"]) as process:

        def activity() -> list[int]:
            """Nanoseconds on a CPU, and times scheduled, over all threads."""
            threads = [path.read_text().split() for path in Path(f"/proc/{process.pid}/task").glob("*/schedstat")]
            return [sum(int(thread[field]) for thread in threads) for field in (0, 2)]

        time.sleep(1)
        before = activity()
        time.sleep(10)
        nanoseconds, wakes = (after - earlier for after, earlier in zip(activity(), before, strict=True))
        process.terminate()
    print(f"\n### Waiting 10 s on a silent program\n\n{nanoseconds} ns of CPU, and {wakes} wake-ups.")


def languages(folder: Path) -> None:
    scripts = {
        "dialogue": EXCHANGE,
        "Python": str(BENCH / "scripts/rounds.py"),
        "JavaScript": str(BENCH / "scripts/rounds.js"),
    }
    warm = {f"Parley, {name}": script(path, 1) for name, path in scripts.items()}
    race(
        "Start and one exchange, by language",
        {'`python3 -c "import pexpect"`': [sys.executable, "-c", "import pexpect"]} | warm,
        41,
        WALL,
    )
    print("\n### The first run, with an empty cache\n\n| | Time |\n|---|--:|")
    for name, command in warm.items():
        print(
            f"| {name} | {sample(command, 600, os.environ | {'XDG_CACHE_HOME': str(folder)}).wall:.1f} s |", flush=True
        )


def replays(folder: Path) -> None:
    sample([PARLEY, "run", "--record", str(folder / "recorded"), *script(EXCHANGE, 1)[2:]])
    for number in range(1000):
        shutil.copy(EXCHANGE, folder / f"{number}.test.toml")
        shutil.copy(folder / "recorded", folder / f"{number}.rec.jsonl")
    live = sample(peers("tests", "ask", "1")["pexpect"], 900).wall
    replayed = sample([PARLEY, "test", "--jobs", "1", str(folder)]).wall
    print("\n### 1,000 tests, one at a time\n")
    print(f"Replayed: {replayed:.2f} s. Live under pexpect's defaults: {live:.0f} s. Ratio: {replayed / live:.4f}.")


def recordings(folder: Path) -> None:
    contenders = {}
    for size in (100, 1024):
        path, words = str(folder / f"{size}.rec.jsonl"), ("flood-pipes", COUNTERPART, "flood", LOG, str(size))
        sample(guest(*words, flags=["--record", path]), 300)
        contenders[f"{size} MiB"] = guest(*words, flags=["--replay", path])
    race("Replaying a large recording", contenders, 3, WALL)


SECTIONS: list[Callable[[Path], None]] = [
    start,
    rounds,
    unchanged,
    flood,
    engine,
    idle,
    many,
    scaling,
    silence,
    languages,
    replays,
    recordings,
]


def main() -> None:
    sections = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"no section {unknown.pop()}; there are: {' '.join(sections)}")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(8192, most_files), most_files))
    for name in ("rounds.py", "rounds.js"):
        sample(script(str(BENCH / "scripts" / name), 1), 600)
    for name in sys.argv[1:] or sections:
        with tempfile.TemporaryDirectory() as folder:
            sections[name](Path(folder))


if __name__ == "__main__":
    main()
