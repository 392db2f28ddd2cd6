"""The benchmarks. `bench/run` builds what they need; name sections to run only those."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from measure import Command, race, race_idle_and_loaded, sample

BENCH = Path(__file__).resolve().parent
BUILT = BENCH.parent / "target/release"
GUESTS = BENCH.parent / "target/guests/wasm32-wasip2/guest/examples"
PARLEY = os.environ["BENCH_PARLEY"]
COUNTERPART = str(BUILT / "counterpart")
EXCHANGE = str(BENCH / "scripts/exchange.toml")
LOG = os.environ.get("BENCH_LOG", "/var/log/dpkg.log")
PAIRS = [
    ("dialogue", "Tcl Expect"),
    ("dialogue", "expectrl"),
    ("Rust", "Tcl Expect"),
    ("Python", "pexpect"),
    ("JavaScript", "pexpect"),
    ("pexpect script", "pexpect"),
    ("Expect script", "Tcl Expect"),
]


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


def languages(rounds: int) -> dict[str, Command]:
    """Parley in each. All but the dialogue call `expect` each round, and the last two are the peers' own scripts."""
    count = str(rounds)
    asker = (COUNTERPART, "ask", count)
    return {
        "dialogue": script(EXCHANGE if rounds == 1 else str(BENCH / "scripts/rounds.toml"), rounds),
        "Rust": guest("expects", *asker),
        "Python": [PARLEY, "run", str(BENCH / "scripts/expects.py"), count, "--", *asker],
        "JavaScript": [PARLEY, "run", str(BENCH / "scripts/expects.js"), count, "--", *asker],
        "pexpect script": [PARLEY, "run", "-A", str(BENCH / "peers/peer.py"), "rounds", *asker],
        "Expect script": [PARLEY, "run", "-A", str(BENCH / "peers/peer.tcl"), "rounds", *asker],
    }


def start(_: Path) -> None:
    contenders = floor("rounds", "ask", "1") | languages(1) | peers("rounds", "ask", "1")
    race_idle_and_loaded("Start, spawn, one exchange, exit", contenders, 101, PAIRS)


def rounds(_: Path) -> None:
    one_call = {
        "Rust, one call": guest("rounds", COUNTERPART, "ask", "2000"),
        "Python, one call": script(str(BENCH / "scripts/rounds.py"), 2000),
        "JavaScript, one call": script(str(BENCH / "scripts/rounds.js"), 2000),
    }
    contenders = floor("rounds", "ask", "2000") | languages(2000) | one_call | peers("rounds", "ask", "2000")
    race_idle_and_loaded("2,000 rounds with a capture", contenders, 41, PAIRS)


def rules(folder: Path) -> None:
    plain = script(str(BENCH / "scripts/rounds.toml"), 2000)
    ruled = [PARLEY, "run", "--policy", str(BENCH / "scripts/rounds.policy")]
    contenders = {
        "no rules": plain,
        "send rules": [*ruled, *plain[2:]],
        "send rules and an audit log": [*ruled, "--audit", str(folder / "audit.jsonl"), *plain[2:]],
    }
    race("2,000 rounds under send rules", contenders, 21)


def first(folder: Path) -> None:
    cache = folder / "cache"
    contenders = {"pexpect": peers("rounds", "ask", "1")["pexpect"]} | languages(1)
    with mock.patch.dict(os.environ, XDG_CACHE_HOME=str(cache)):
        race("The first run, with an empty cache", contenders, 11, (), lambda _: shutil.rmtree(cache, True))


def components(folder: Path) -> None:
    print("\n### Two Python components, each run once, with a cache that starts empty\n\n| | First | Second | Ratio |")
    print("|---|--:|--:|--:|")
    for name in "ab":
        (folder / f"{name}.py").write_text(f"print({name!r})")
        sample([PARLEY, "build", str(folder / f"{name}.py"), "-o", str(folder / f"{name}.wasm")], 600)
    for title, binary in (("The release", PARLEY), ("Its binary alone", str(shutil.copy(PARLEY, folder)))):
        env = os.environ | {"XDG_CACHE_HOME": tempfile.mkdtemp(dir=folder)}
        a, b = (sample([binary, "run", str(folder / f"{name}.wasm")], 600, env).wall for name in "ab")
        print(f"| {title} | {a:.3f} s | {b:.3f} s | {b / a:.3f} |", flush=True)


def flood(_: Path) -> None:
    words = ("flood", LOG, "32")
    parley = {
        "Parley": guest("flood", COUNTERPART, *words),
        "Parley, text view": guest("flood-text", COUNTERPART, *words),
    }
    contenders = floor("flood", *words) | parley | peers("flood", *words)
    race_idle_and_loaded("32 MiB through a terminal, 8 regexes", contenders, 15)


def engine(folder: Path) -> None:
    text = Path(LOG).read_bytes()
    path = folder / "log"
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
    )


def idle(_: Path) -> None:
    words = (COUNTERPART, "ask", "5000")
    race("5,000 rounds beside idle streams", {"alone": guest("rounds", *words), "beside 999": guest("idle", *words)}, 9)


def many(_: Path) -> None:
    race(
        "1,000 children, 10 rounds each, from start to exit",
        {"Parley": guest("many", COUNTERPART, "ask", "10")} | peers("many", "ask", "10"),
        3,
    )


def scaling(_: Path) -> None:
    for work, title in (("flood-pipes", "unmatched"), ("flood-rendered", "rendered"), ("flood-remove", "with remove")):
        floods = {f"{size} MiB": guest(work, COUNTERPART, "flood", LOG, str(size)) for size in (100, 1024)}
        race(f"Output on pipes, {title}", floods, 3, patience=300)
    race(
        "One match, in reads of 256 bytes",
        {f"{size} MiB": guest("block", COUNTERPART, "block", str(size)) for size in (1, 10)},
        5,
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
        path = str(folder / f"{size}.rec.jsonl")
        words = ("flood-pipes", COUNTERPART, "flood", LOG, str(size))
        sample(guest(*words, flags=["--record", path]), 300)
        contenders[f"{size} MiB"] = guest(*words, flags=["--replay", path])
    race("Replaying a large recording", contenders, 3)


def plugins(_: Path) -> None:
    print("\n### Each of 1,000 loaded plugins, with a live program\n")
    print("| | Threads | Descriptors | Memory | Loading one more | A call | The call, to the floor |")
    print("|---" + "|--:" * 6 + "|", flush=True)
    # A process for each, so that none gains from memory that the one before has freed.
    for plugin in (GUESTS / "router_plugin.wasm", BENCH / "scripts/plugin.js", BENCH / "scripts/plugin.py"):
        subprocess.run([BUILT / "examples/plugin_costs", plugin], check=True)


SECTIONS: list[Callable[[Path], None]] = [
    start,
    rounds,
    rules,
    first,
    components,
    flood,
    engine,
    idle,
    many,
    scaling,
    silence,
    replays,
    recordings,
    plugins,
]


def main() -> None:
    sections = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"no section {unknown.pop()}; there are: {' '.join(sections)}")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(8192, most_files), most_files))
    for name in sys.argv[1:] or sections:
        with tempfile.TemporaryDirectory() as folder:
            sections[name](Path(folder))


if __name__ == "__main__":
    main()
