"""Runs the built command in a scratch folder."""
import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

RAMIFY = str(Path(os.environ.get("RAMIFY", "build/bin/ramify")).resolve())

# Hutchinson's equation: u = 1 is stable until r tau = pi / 2.
HUTCHINSON = """
[model.equations]
u = "r*u*(1 - u(t - tau))"
[parameters]
r = 1
tau = 1
[initial]
u = 0.9
"""

BRANCH = """
[[step]]
name = "branch"
analysis = "continuation"
vary.tau = [0.5, 3]
"""


def refuse_constant(word):
    raise ValueError(f"{word} is not JSON")


class CommandTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.out = self.folder / "results" / "study"

    def write_study(self, text):
        (self.folder / "study.toml").write_text(text, encoding="utf-8")

    def start(self, *arguments, launcher=(), **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        process = subprocess.Popen(
            [*launcher, RAMIFY, "run", "study.toml", *arguments], cwd=self.folder,
            stdin=subprocess.DEVNULL, encoding="utf-8", **options)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0):
        output, errors = process.communicate(timeout=300)
        self.assertEqual(process.returncode, status, errors)
        return output, errors

    def run_study(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def results(self, folder=None):
        """results.json, without the times that differ from run to run."""
        file = (self.folder / folder if folder else self.out) / "results.json"
        results = json.loads(file.read_bytes(), parse_constant=refuse_constant)
        for step in results["steps"].values():
            del step["seconds"]
        return results

    def table(self, name):
        with open(self.out / name, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
