"""Times whole runs of ramify on one thread, checks their answers, and prints a Markdown table."""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import studies
from studies import lotka_volterra

ROOT = Path(__file__).resolve().parents[2]
Steps = dict[str, Any]


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def expect(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"The run does not count: expected {claim}.")


def check_branch(steps: Steps, name: str, value: float, error: float, n_hopf: int = 1) -> None:
    points = steps["branch"]["points"]
    found = [point["parameters"][name] for point in points if point["type"] == "HB"]
    expect(len(found) == n_hopf and abs(found[0] - value) <= error,
           f"{n_hopf} Hopf points, the first at {name} = {value}, but found {found}")
    expect(all(point["verified"] for point in points), "every steady state to be verified")


def check_period(steps: Steps, name: str, value: float, period: float, error: float) -> None:
    expect(any(abs(orbit["parameters"][name] - value) < 1e-9
               and abs(orbit["period"] - period) <= error for orbit in steps["periodic"]["points"]),
           f"an orbit of period {period} at {name} = {value}")


def check_delay_equation(steps: Steps) -> None:
    check_branch(steps, "tau", 3.580924476, 1e-6)
    check_period(steps, "tau", 5, 27.791420, 1e-4)


def check_lorenz(steps: Steps) -> None:
    check_branch(steps, "rho", 470 / 19, 1e-6)
    check_period(steps, "rho", 20, 0.8765522535, 1e-6)
    check_period(steps, "rho", 15, 1.5566914556, 2e-6)


def check_predator_orbits(steps: Steps) -> None:
    orbits = steps["periodic"]["points"]
    expect(all(orbit["unstable"] == 0 for orbit in orbits)
           and abs(orbits[-1]["parameters"]["alpha"] - 0.75) < 1e-9, "stable orbits up to 0.75")


def hopf_at(name: str, value: float, error: float, n_hopf: int = 1) -> Callable[[Steps], None]:
    return lambda steps: check_branch(steps, name, value, error, n_hopf)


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
}
ONLY_WHEN_NAMED = {"million-2d"}


def run_once(study: str, check: Callable[[Steps], None]) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study)
        command = [str(ROOT / "build/bin/ramify"), "run", "study.toml", "-o", "out", "--jobs", "1"]
        one_thread = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=one_thread, stdout=subprocess.DEVNULL)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        expect(child.returncode == 0, "ramify to succeed")
        check(json.loads(Path(folder, "out/results.json").read_text())["steps"])
    return Cost(seconds, usage.ru_maxrss / 1024)


def measure(row: str) -> Cost:
    costs = [run_once(*ROWS[row])]
    if costs[0].seconds < 2:
        costs += [run_once(*ROWS[row]) for _ in range(4)]
    return Cost(statistics.median(c.seconds for c in costs), max(c.mebibytes for c in costs))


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
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--write", action="store_true", help="update docs/speed.md")
    arguments = parser.parse_args()
    if unknown := [row for row in arguments.rows if row not in ROWS]:
        parser.error(f"there is no row '{unknown[0]}'; the rows are {', '.join(ROWS)}")
    print(f"{hardware()}\n\n| row | time | peak memory |\n|---|---|---|", flush=True)
    for row in arguments.rows or [row for row in ROWS if row not in ONLY_WHEN_NAMED]:
        cost = measure(row)
        line = f"| `{row}` | {cost.seconds:.3f} s | {cost.mebibytes:.0f} MiB |"
        print(line, flush=True)
        if arguments.write:
            replace_line(f"| `{row}` |", line)
            replace_line("Hardware:", hardware())


if __name__ == "__main__":
    main()
