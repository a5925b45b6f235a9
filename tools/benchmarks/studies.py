"""The studies that are timed."""

DELAY_EQUATION = """
model.plugin = "delayed_logistic"
initial = { x = 1.3, y = 0.7 }
step = [
  { name = "branch", analysis = "continuation", vary.tau = [1, 6], min_points = 100 },
  { analysis = "periodic", from = "branch.HB1", vary.tau = [3, 5], min_points = 50 },
]
"""

BRUSSELATOR = """
model.equations.u = "0.008*laplacian(u) + A - (B + 1)*u + u^2*v"
model.equations.v = "0.004*laplacian(v) + B*u - u^2*v"
parameters = { A = 2, B = 4 }
domain = { x = [0, 1], probe = [0.5] }
boundary.all = { u = "A", v = "B/A" }
discretization = { plugin = "finite_difference", cells = 201 }
initial = { u = 2, v = 2 }
step = [{ name = "branch", analysis = "continuation", vary.B = [4, 7], min_points = 100 }]
"""

LORENZ_ORBITS = """
model.equations = { x = "10*(y - x)", y = "x*(rho - z) - y", z = "x*y - 8/3*z" }
parameters.rho = 20
initial = { x = 7, y = 7, z = 19 }
[[step]]
name = "branch"
analysis = "continuation"
vary.rho = [2, 30]
min_points = 279
[[step]]
analysis = "periodic"
from = "branch.HB1"
vary.rho = [14.5, 30]
at.rho = [15, 20]
min_points = 95
"""

GALERKIN = """
model.plugin = "lotka_volterra"
parameters.alpha = 0.36
domain.x = [0, 1]
boundary.right = { u = 0, v = 0 }
discretization = { plugin = "galerkin", modes = 2 }
initial = { u = "1.1*cos(pi*x/2)", v = "0.1*cos(pi*x/2)" }
step = [{ name = "branch", analysis = "continuation", vary.alpha = [0.35, 0.6] }]
"""

STABILITY_MAP = """
model.plugin = "delayed_logistic"
sweep.tau = { from = 0, to = 6, count = 100 }
sweep.r1 = { from = 1.2, to = 2, count = 100 }
step = [{ analysis = "stability" }]
"""

LONG_RUNS = """
model.plugin = "fear_effect"
domain.x = [0, "pi"]
discretization = { plugin = "finite_difference", cells = 200 }
sweep.d1 = [1.5, 2, 2.5, 3]
step = [{ analysis = "continuation", vary.tau = [0, 13], min_points = 2000 }]
"""

PREDATOR_ORBITS = """
[[step]]
analysis = "periodic"
from = "branch.HB1"
vary.alpha = [0.65, 0.75]
min_points = 10
"""

NORMAL_FORM = """
[[step]]
analysis = "normal_form"
from = "branch.HB1"
"""

HOPF_CURVE = """
[[step]]
analysis = "curve"
from = "branch.HB1"
vary = { alpha = [0.5, 0.9], beta = [0.37, 0.43] }
"""


def lotka_volterra(dimension: int, cells: int, min_points: int = 0) -> str:
    """A steady branch through the first Hopf point, on the unit interval, square or cube."""
    low, high, u, v = [
        (0.36, 0.6, 1.1, 0.1), (0.65, 0.7, 1.8, 0.2), (0.9, 0.95, 2.5, 0.15)][dimension - 1]
    axes = "xyz"[:dimension]
    sides = ["right", "top", "front"][:dimension]
    shape = "*".join(f"cos(pi*{axis}/2)" for axis in axes)
    return "\n".join([
        'model.plugin = "lotka_volterra"',
        f"parameters.alpha = {low}",
        *(f"domain.{axis} = [0, 1]" for axis in axes),
        *(f"boundary.{side} = {{ u = 0, v = 0 }}" for side in sides),
        'discretization.plugin = "finite_difference"',
        f"discretization.cells = {cells if dimension == 1 else [cells] * dimension}",
        f'initial = {{ u = "{u}*{shape}", v = "{v}*{shape}" }}',
        '[[step]]\nname = "branch"\nanalysis = "continuation"',
        f"vary.alpha = [{low}, {high}]",
        f"min_points = {min_points}\n" if min_points else "",
    ])
