"""What ramify's runs are compared with. Each function returns seconds."""

import functools
import subprocess
import tempfile
import time
from pathlib import Path

from checks import expect

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build"
AUTO_LIBRARY = Path("/usr/lib/auto-07p/lib")
AUTO_HOPF = 3

# Analytic Jacobians, stability at every point, and the least diagnostics.
AUTO_CONSTANTS = """ILP=1, ISP=2, ISW=1, JAC=1, IID=0, IPLT=0, NTST=40, NCOL=4, IAD=3, IADS=1
NMX=2000, NPR=2000, MXBF=0, ITMX=8, ITNW=7, NWTN=3, NPAR=11, DSMIN=1e-6
EPSL=1e-7, EPSU=1e-7, EPSS=1e-5
"""


def plain_method(method: str, study: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(study)
        return float(subprocess.check_output([BUILD / "bin/baselines_benchmark", method, path]))


@functools.cache
def compiled_auto(model: str) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    subprocess.run(["gfortran", "-O2", "-fopenmp", HERE / f"auto/{model}.f90",
                    HERE / "auto/unused.f90", *sorted(AUTO_LIBRARY.glob("*.o")), "-o", "auto"],
                   cwd=folder.name, check=True)
    return folder


def run_auto(folder: Path, constants: str, n_points: int) -> tuple[float, list[list[float]]]:
    """The time and the branch, whose columns are branch, point, type, label, parameter, ..."""
    (folder / "fort.2").write_text(f"{AUTO_CONSTANTS}{constants}\n")
    start = time.perf_counter()
    subprocess.run(["./auto"], cwd=folder, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    lines = map(str.split, (folder / "fort.7").read_text().splitlines())
    points = [[float(word) for word in line] for line in lines if line and line[0] != "0"]
    expect(abs(len(points) - n_points) <= 0.03 * n_points,
           f"about {n_points} points from AUTO, but found {len(points)}")
    return seconds, points


def auto_brusselator() -> float:
    folder = Path(compiled_auto("brusselator").name)
    seconds, points = run_auto(
        folder, "NDIM=400, IPS=1, IRS=0, ICP=[1], DS=0.216, DSMAX=0.216, UZSTOP={1:7}", 100)
    found = [point[4] for point in points if point[2] == AUTO_HOPF]
    expect(len(found) == 4 and abs(found[0] - 5.1184352528) < 1e-4,
           f"four Hopf points from AUTO, but found {found}")
    return seconds


def auto_lorenz() -> float:
    folder = Path(compiled_auto("lorenz").name)
    steady, _ = run_auto(
        folder, "NDIM=3, IPS=1, IRS=0, ICP=[1], DS=0.148, DSMAX=0.148, UZSTOP={1:30}", 279)
    (folder / "fort.8").replace(folder / "fort.3")
    periodic, orbits = run_auto(
        folder, "NDIM=3, IPS=2, IRS=2, ICP=[1,11], DS=0.284, DSMAX=0.284, THL={11:0}\n"
        "UZR={1:[15,20]}, UZSTOP={1:14.5}", 95)
    expect(any(abs(orbit[4] - 20) < 1e-5 and abs(orbit[-1] - 0.8765522535) < 1e-5
               for orbit in orbits), "AUTO's period at rho = 20 to be right")
    return steady + periodic
