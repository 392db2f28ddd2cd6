"""Runs contenders in turn, so that the machine's noise falls on all alike."""

import os
import signal
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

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
    user: float
    """User CPU seconds, without those of its children."""
    mebibytes: float


class DidNotFinishError(Exception):
    pass


def own_user_time(pid: int) -> float:
    """From Linux's clock for it. `wait4` would add the counterpart's, for only those that reap it."""
    return time.clock_gettime(~pid << 3 | 1)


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
    wall, user = time.perf_counter() - began, own_user_time(process.pid)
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
    return Sample(wall, inner, user, usage.ru_maxrss / 1024)


def race(title: str, contenders: Mapping[str, Command], runs: int, time_of: Callable[[Sample], float]) -> None:
    """Prints each contender's median time, and the median of its ratios to the first in the same turn."""
    samples: dict[str, list[Sample]] = {name: [] for name in contenders}
    out: dict[str, str] = {}
    for turn in range(runs + 1):
        for name, command in contenders.items():
            # The first turn fills caches.
            if name not in out and (turn < 2 or sum(taken.wall for taken in samples[name]) < BUDGET):
                try:
                    taken = sample(command)
                except DidNotFinishError as error:
                    out[name] = str(error)
                else:
                    samples[name] += [taken] if turn else []

    print(f"\n### {title}\n\n| | Ratio | Median | Mean user CPU | Peak memory | Runs |\n|---|--:|--:|--:|--:|--:|")
    baseline = next(iter(samples.values()))
    for name, all_taken in samples.items():
        if name in out:
            print(f"| {name} | {out[name]} | | | | |")
            continue
        ratio = statistics.median(time_of(own) / time_of(base) for own, base in zip(all_taken, baseline, strict=False))
        median, user = statistics.median(map(time_of, all_taken)), statistics.mean(taken.user for taken in all_taken)
        peak = max(taken.mebibytes for taken in all_taken)
        times = f"{ratio:.2f} | {median * 1e3:.1f} ms | {user * 1e3:.1f} ms"
        print(f"| {name} | {times} | {peak:.0f} MiB | {len(all_taken)} |", flush=True)
