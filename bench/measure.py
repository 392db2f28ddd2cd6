"""Runs contenders in turn, so that the machine's noise falls on all alike."""

import contextlib
import os
import signal
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

Command = Sequence[str]
PATIENCE = 12
"""Seconds for one run."""
BUDGET = 25
"""Seconds for all the runs of one contender."""


@dataclass(frozen=True)
class Sample:
    wall: float
    """Seconds from start to exit."""
    inner: float
    """The seconds that the contender printed, which leave out its start."""
    cpu: float
    """User and kernel CPU seconds, without those of its children."""
    mebibytes: float


class DidNotFinishError(Exception):
    pass


def own_cpu_time(pid: int) -> float:
    """From Linux's clock for it. `wait4` would add the counterpart's, for only those that reap it."""
    return time.clock_gettime(~pid << 3 | 2)


def sample(command: Command, patience: float = PATIENCE, env: Mapping[str, str] | None = None) -> Sample:
    timer = threading.Timer(patience, lambda: process.kill())
    timer.start()
    began = time.perf_counter()
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=env
    )
    assert process.stdout
    with process.stdout:
        lines = process.stdout.read().decode(errors="replace").splitlines() or [""]
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    wall = time.perf_counter() - began
    cpu = own_cpu_time(process.pid)
    _, status, usage = os.wait4(process.pid, 0)
    timer.cancel()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode == -signal.SIGKILL:
        raise DidNotFinishError(f"did not finish in {patience:.0f} s")
    if process.returncode != 0:
        raise DidNotFinishError(f"failed with status {process.returncode}: {lines[0][:80]}")
    try:
        inner = float(lines[-1])
    except ValueError:
        inner = wall
    return Sample(wall, inner, cpu, usage.ru_maxrss / 1024)


@contextlib.contextmanager
def busy_loops(count: int) -> Iterator[None]:
    loops = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(count)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def ratios(own: list[Sample], base: list[Sample]) -> str:
    """Each is the median of the ratios within a turn."""
    figures = map(attrgetter, ("wall", "inner", "cpu"))
    medians = [statistics.median(of(a) / of(b) for a, b in zip(own, base, strict=False)) for of in figures]
    return " | ".join(f"{median:.2f}" for median in medians)


def race(
    title: str,
    contenders: Mapping[str, Command],
    runs: int,
    pairs: Sequence[tuple[str, str]] = (),
    before_each: Callable[[str], object] = lambda _: None,
    patience: float = PATIENCE,
) -> None:
    """Prints each contender's figures with its ratios to the first, and then the ratios of each pair."""
    samples: dict[str, list[Sample]] = {name: [] for name in contenders}
    out: dict[str, str] = {}
    for turn in range(runs + 1):
        for name, command in contenders.items():
            has_used_budget = turn >= 2 and sum(taken.wall for taken in samples[name]) >= BUDGET
            if name in out or has_used_budget:
                continue
            before_each(name)
            try:
                taken = sample(command, patience)
            except DidNotFinishError as error:
                out[name] = str(error)
                continue
            # The first turn fills caches.
            if turn > 0:
                samples[name].append(taken)

    print(f"\n### {title}\n\n| | Start to exit | Work alone | CPU | Median | Median CPU | Peak memory | Runs |")
    print("|---" + "|--:" * 7 + "|")
    for name, own in samples.items():
        if name in out:
            print(f"| {name} | {out[name]} |")
            continue
        wall = statistics.median(taken.wall for taken in own) * 1e3
        cpu = statistics.median(taken.cpu for taken in own) * 1e3
        own_figures = f"{wall:.1f} ms | {cpu:.1f} ms | {max(taken.mebibytes for taken in own):.0f} MiB | {len(own)}"
        print(f"| {name} | {ratios(own, next(iter(samples.values())))} | {own_figures} |", flush=True)
    for name, base in pairs:
        if name not in out and base not in out:
            print(f"| {name}, to {base} | {ratios(samples[name], samples[base])} |", flush=True)


def race_idle_and_loaded(
    title: str, contenders: Mapping[str, Command], runs: int, pairs: Sequence[tuple[str, str]] = ()
) -> None:
    race(title, contenders, runs, pairs)
    with busy_loops(2):
        race(f"{title}, beside two busy loops", contenders, runs, pairs)
