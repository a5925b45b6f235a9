"""Times whole runs of ramify on one thread, checks their answers, and prints rows of Markdown."""

import argparse
import functools
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import baselines
import studies
from checks import (Steps, check_delay_equation, check_lorenz, check_predator_orbits, check_sweep,
                    expect, hopf_at)
from studies import lotka_volterra

ROOT = Path(__file__).resolve().parents[2]
MOST_REPEATS = 31
SECONDS_FOR_REPEATS = 15


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


ROWS: dict[str, tuple[str, Callable[[Steps], None]]] = {
    "delay-equation": (studies.DELAY_EQUATION, check_delay_equation),
    "delay-pde-1d": (lotka_volterra(1, 128, 50), hopf_at("alpha", 0.409959069, 1e-5)),
    "brusselator": (studies.BRUSSELATOR, hopf_at("B", 5.1184352528, 1e-5, 4)),
    "lorenz-orbits": (studies.LORENZ_ORBITS, check_lorenz),
    "delay-pde-2d-large": (lotka_volterra(2, 316, 10), hopf_at("alpha", 0.674617864, 1e-5)),
    "delay-pde-1d-tenth": (lotka_volterra(1, 10_000, 50), hopf_at("alpha", 0.409959069, 2e-6)),
    "delay-pde-1d-long": (lotka_volterra(1, 100_000, 50), hopf_at("alpha", 0.409959069, 2e-6)),
    "orbits-pde-2d": (lotka_volterra(2, 64) + studies.PREDATOR_ORBITS, check_predator_orbits),
    "million-2d": (lotka_volterra(2, 708, 10), hopf_at("alpha", 0.674617864, 1e-5)),
    "cube-3d": (lotka_volterra(3, 46, 10), hopf_at("alpha", 0.944, 3e-3)),
    "galerkin": (studies.GALERKIN, hopf_at("alpha", 0.410001057, 1e-9)),
    "stability-map": (studies.STABILITY_MAP, check_sweep),
    "long-runs": (studies.LONG_RUNS, check_sweep),
}
ONLY_WHEN_NAMED = {"million-2d", "cube-3d"}
WORKERS = {"stability-map": 2, "long-runs": 2}


def run_once(study: str, check: Callable[[Steps], None], workers: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study)
        command = [str(ROOT / "build/bin/ramify"), "run", "study.toml", "-o", "out", f"-j{workers}"]
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        expect(child.returncode == 0, "ramify to succeed")
        check(json.loads(Path(folder, "out/results.json").read_text())["steps"])
    return Cost(seconds, usage.ru_maxrss / 1024)


def in_turns(timers: Sequence[Callable[[], float]]) -> list[float]:
    """The median of each. They take turns, to share the machine's moods, until their time is up."""
    samples: list[list[float]] = [[] for _ in timers]
    spent = [0.0 for _ in timers]
    for _ in range(MOST_REPEATS):
        for i, timer in enumerate(timers):
            if spent[i] < SECONDS_FOR_REPEATS:
                start = time.perf_counter()
                samples[i].append(timer())
                spent[i] += time.perf_counter() - start
    return [statistics.median(times) for times in samples]


def plain_method(method: str, row: str) -> float:
    return baselines.plain_method(method, ROWS[row][0])


BASELINES: dict[str, tuple[str, Callable[[], float]]] = {
    "delay-equation": ("dense roots, scaled to 100 points; no orbits",
                       lambda: 100 * plain_method("dense", "delay-equation")),
    "delay-pde-1d": ("dense roots, scaled to 50 points",
                     lambda: 50 * plain_method("dense", "delay-pde-1d")),
    "brusselator": ("AUTO-07p", baselines.auto_brusselator),
    "lorenz-orbits": ("AUTO-07p", baselines.auto_lorenz),
    "delay-pde-2d-large": ("one UMFPACK factorization",
                           lambda: plain_method("umfpack", "delay-pde-2d-large")),
    "delay-pde-1d-long": ("a tenth of the cells",
                          lambda: run_once(*ROWS["delay-pde-1d-tenth"], 1).seconds),
    "long-runs": ("one worker", lambda: run_once(*ROWS["long-runs"], 1).seconds),
}


def whole_run(row: str) -> list[str]:
    memories = []

    def timer() -> float:
        cost = run_once(*ROWS[row], WORKERS.get(row, 1))
        memories.append(cost.mebibytes)
        return cost.seconds

    if row not in BASELINES:
        return [f"| `{row}` | {in_turns([timer])[0]:.3f} s | {max(memories):.0f} MiB | | |"]
    name, time_baseline = BASELINES[row]
    seconds, baseline = in_turns([timer, time_baseline])
    ratio = seconds / baseline
    verdict = f"{ratio:.2f} times as long" if ratio >= 1 else f"{1 / ratio:.2f} times as fast"
    return [f"| `{row}` | {seconds:.3f} s | {max(memories):.0f} MiB | "
            f"{name}: {baseline:.3f} s | {verdict} |"]


def step_costs() -> list[str]:
    """What each step adds to a run, for each of its points."""
    branch = lotka_volterra(2, 100)
    start = branch.split("[[step]]")[0] + '[[step]]\nanalysis = "equilibrium"\n'
    n_points: dict[str, int] = {}

    def count(steps: Steps) -> None:
        n_points.update({name: len(step["points"]) for name, step in steps.items()})

    def seconds(study: str) -> float:
        return run_once(study, count, 1).seconds

    alone, steady, normal_form, curve = in_turns([
        functools.partial(seconds, study)
        for study in [start, branch, branch + studies.NORMAL_FORM, branch + studies.HOPF_CURVE]])
    costs = {"continuation": (steady - alone) / n_points["branch"],
             "normal_form": normal_form - steady,
             "curve": (curve - steady) / n_points["curve"]}
    return [f"| `{name}` | {cost:.2f} s | {cost / costs['continuation']:.1f} |"
            for name, cost in costs.items()]


def rates() -> list[str]:
    return subprocess.check_output([ROOT / "build/bin/rates_benchmark"], text=True).splitlines()


MEASUREMENTS: dict[str, Callable[[], list[str]]] = {
    **{row: functools.partial(whole_run, row) for row in ROWS}, "steps": step_costs, "rates": rates}


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    cores = len(os.sched_getaffinity(0))
    name = model[1] if model else os.uname().machine
    return f"Hardware: {name}, {cores} cores, {memory:.0f} GiB."


def replace_line(start: str, line: str) -> None:
    page = ROOT / "docs/speed.md"
    lines = page.read_text().splitlines()
    page.write_text("".join(f"{line if old.startswith(start) else old}\n" for old in lines))


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmarks/run", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(MEASUREMENTS))
    parser.add_argument("--write", action="store_true", help="update docs/speed.md")
    arguments = parser.parse_args()
    if unknown := [row for row in arguments.rows if row not in MEASUREMENTS]:
        parser.error(f"no row '{unknown[0]}'; the rows are {', '.join(MEASUREMENTS)}")
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print(hardware())
    for row in arguments.rows or [row for row in MEASUREMENTS if row not in ONLY_WHEN_NAMED]:
        for line in MEASUREMENTS[row]():
            print(line, flush=True)
            if arguments.write:
                replace_line(line[:line.index("|", 1) + 1], line)
                replace_line("Hardware:", hardware())


if __name__ == "__main__":
    main()
