"""Real Catalyst pipelines."""

import json
import math
import pathlib
import shutil
import socket
import threading
import unittest

from runs import FORCED, RAMIFY, RunTest, points_of

STUDY = FORCED + """[domain]
x = [0, 1]
[discretization]
plugin = "galerkin"
modes = 3
[[step]]
name = "branch"
analysis = "continuation"
vary.a = [0.5, 2]
[[step]]
name = "run"
analysis = "simulation"
until = 1
samples = 5
[[output]]
plugin = "catalyst"
"""

HEAD = """# script-version: 2.0
import json, os, sys
from paraview import catalyst, simple
options = catalyst.Options()
field = simple.TrivialProducer(registrationName="field")
branch = simple.TrivialProducer(registrationName="branch")
"""

RECORDER = HEAD + """
def listening():
    own = {os.readlink(entry.path) for entry in os.scandir("/proc/self/fd")}
    rows = [line.split() for table in ("tcp", "tcp6") if os.path.exists("/proc/net/" + table)
            for line in list(open("/proc/net/" + table))[1:]]
    return [row[1] for row in rows if f"socket:[{row[9]}]" in own]

def catalyst_execute(info):
    grid, curve = (simple.servermanager.Fetch(source) for source in (field, branch))
    column = lambda data, name: [data.GetPointData().GetArray(name).GetValue(i)
                                 for i in range(data.GetNumberOfPoints())]
    with open("seen.jsonl", "a") as file:
        print(json.dumps({
            "step": grid.GetFieldData().GetAbstractArray("step.name").GetValue(0),
            "time": info.time, "timestep": info.timestep, "sockets": listening(),
            "a": grid.GetFieldData().GetArray("a").GetValue(0),
            "x": [grid.GetPoint(i)[0] for i in range(grid.GetNumberOfPoints())],
            "u": column(grid, "u"), "v": column(grid, "v"), "branch": column(curve, "a")}),
            file=file)
"""


class CatalystTest(RunTest):
    def run_script(self, script, options=""):
        (self.root / "pipeline.py").write_text(script)
        return self.run_study(STUDY + 'script = "pipeline.py"\n' + options)

    def seen(self, folder):
        self.assertEqual(self.errors, "")
        return [json.loads(line) for line in (folder / "seen.jsonl").read_text().splitlines()]

    def test_the_script_sees_each_points_own_values(self):
        folder = self.run_script(RECORDER)
        seen = self.seen(folder)
        self.assertEqual([entry["timestep"] for entry in seen], list(range(len(seen))))
        self.assertEqual([entry["sockets"] for entry in seen], [[]] * len(seen))

        steady = [entry for entry in seen if entry["step"] == "branch"]
        for n, entry in enumerate(steady, 1):
            self.assertEqual(entry["branch"], sorted(earlier["a"] for earlier in steady[:n]))
            for x, u, v in zip(entry["x"], entry["u"], entry["v"]):
                self.assertAlmostEqual(u, entry["a"] * math.cos(math.pi * x))
                self.assertAlmostEqual(v, 2 * u)
        self.assertEqual(steady[-1]["branch"],
                         [point["parameters"]["a"] for point in points_of(folder, "branch")])

        samples = points_of(folder, "run")
        self.assertEqual([entry["time"] for entry in seen[len(steady):]], [p["t"] for p in samples])
        for entry, sample in zip(seen[len(steady):], samples):
            self.assertAlmostEqual(entry["u"][0], sample["state"]["u"], places=12)

    def test_a_trigger_is_honoured_and_only_the_study_opens_a_connection(self):
        with socket.create_server(("127.0.0.1", 0)) as server:
            port = server.getsockname()[1]
            visits = []

            def turn_away():
                while True:
                    try:
                        server.accept()[0].close()
                    except OSError:
                        return
                    visits.append(1)

            threading.Thread(target=turn_away, daemon=True).start()
            folder = self.run_script(RECORDER + "options.GlobalTrigger.Frequency = 3\n"
                                     "options.EnableCatalystLive = 1\n"
                                     f"options.CatalystLiveURL = '127.0.0.1:{port}'\n")
            self.assertEqual([entry["timestep"] for entry in self.seen(folder)][:3], [0, 3, 6])
            self.assertEqual(visits, [])
            self.run_script(HEAD, f"live = true\nport = {port}\n")
            self.assertTrue(visits)

    def test_the_shipped_study_renders_pictures_that_change(self):
        folder = self.root / "shipped"
        done = self.command("run", "configs/paraview/in-situ.toml", "-o", folder)
        self.assertEqual(done.stderr, "")
        for kind in "field", "diagram":
            pictures = [file.read_bytes() for file in folder.glob(f"catalyst/{kind}_*.png")]
            self.assertEqual(len(pictures), len(points_of(folder, "branch")))
            self.assertEqual(len(set(pictures)), len(pictures))

    def test_a_broken_script_is_reported_and_costs_no_results(self):
        expected = points_of(self.run_study(STUDY.split("[[output]]")[0], name="plain"), "run")
        late = HEAD + "def catalyst_execute(info):\n    if info.timestep == 2:\n        "
        for script, sign in [("def broken(:\n", "SyntaxError"),
                             (late + "1 / 0\n", "ZeroDivisionError"),
                             (late + "os._exit(0)\n", "point 3 of step 'branch'")]:
            with self.subTest(sign):
                folder = self.run_script(script)
                self.assertIn("pipeline.py failed", self.errors)
                self.assertIn(sign, self.errors)
                self.assertEqual(points_of(folder, "run"), expected)
                self.assertIn("pipeline.py failed", (folder / "report.html").read_text())

    def test_without_paraview_a_study_is_told_what_to_install(self):
        plugins = self.root / "bare/lib/ramify/plugins"
        plugins.mkdir(parents=True)
        shutil.copy(pathlib.Path(RAMIFY).parents[1] / "lib/ramify/plugins/catalyst.so", plugins)
        folder = self.run_study(STUDY.replace('"catalyst"', f'"{plugins}/catalyst.so"'), status=2)
        self.assertIn("paraview-dev", self.errors)
        self.assertFalse((folder / "results.json").exists())


if __name__ == "__main__":
    unittest.main()
