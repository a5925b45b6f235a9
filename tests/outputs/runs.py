"""Runs the command on studies written in tests, and the studies that several tests use."""

import json
import os
import pathlib
import subprocess
import tempfile
import unittest

RAMIFY = os.path.abspath(os.environ.get("RAMIFY", "build/bin/ramify"))

# Steady states r = 0 and orbits r^4 - r^2 = p: a subcritical Hopf point at p = 0, and a fold of
# orbits at p = -1/4.
BAUTIN = """
[model.equations]
u = "u*(p + (u^2 + v^2) - (u^2 + v^2)^2) - w*v"
v = "v*(p + (u^2 + v^2) - (u^2 + v^2)^2) + w*u"
[parameters]
p = -0.5
w = 2
[[step]]
name = "branch"
analysis = "continuation"
vary.p = [-0.5, 0.5]
[[step]]
name = "orbits"
analysis = "periodic"
from = "branch.HB1"
vary.p = [-0.5, 0.5]
at.p = [-0.1]
"""

# Stable while r tau < pi/2.
HUTCHINSON = """
[model.equations]
u = "r*u*(1 - u(t - tau))"
[parameters]
r = 1
tau = 1
[initial]
u = 0.9
"""

# The steady state is u = a cos(pi x), v = 2 u, up to the discretization's error.
FORCED = """
[model.equations]
u = "laplacian(u) - u + a*(1 + pi^2)*cos(pi*x)"
v = "2*u - v"
[parameters]
a = 1
"""


class RunTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="ramify-test-")
        self.addCleanup(scratch.cleanup)
        self.root = pathlib.Path(scratch.name)

    def command(self, *arguments, status=0, program=RAMIFY):
        done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True,
                              timeout=600, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def run_study(self, study, *arguments, name="run", status=0):
        """Returns the output folder. What went to standard error is left in self.errors."""
        file = self.root / (name + ".toml")
        file.write_text(study, encoding="utf-8")
        folder = self.root / name
        self.errors = self.command("run", file, "-o", folder, *arguments, status=status).stderr
        return folder


def points_of(folder, step):
    return json.loads((folder / "results.json").read_text())["steps"][step]["points"]
