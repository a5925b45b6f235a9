"""A run counts only if its answer is right."""

import sys
from collections.abc import Callable
from typing import Any

Steps = dict[str, Any]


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


def check_sweep(steps: Steps) -> None:
    expect(all(point["verified"] for step in steps.values() for point in step["points"]),
           "every steady state to be verified")


def hopf_at(name: str, value: float, error: float, n_hopf: int = 1) -> Callable[[Steps], None]:
    return lambda steps: check_branch(steps, name, value, error, n_hopf)
