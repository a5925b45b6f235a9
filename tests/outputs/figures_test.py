"""The report's figures, read back from their SVG files and held against known solutions."""

import base64
import json
import math
import re
import struct
import unittest
import zlib
from xml.etree import ElementTree

from runs import BAUTIN, FORCED, HUTCHINSON, RunTest

SVG = "{http://www.w3.org/2000/svg}"
BLUE, VERMILION = "#0072B2", "#D55E00"


class Drawn:
    """A figure's file, in the coordinates of its axes."""

    def __init__(self, folder, name):
        self.svg = ElementTree.parse(folder / "figures" / (name + ".svg")).getroot()
        self.frame = list(map(float, self.svg.get("data-frame").split()))
        self.ranges = list(map(float, self.svg.get("data-ranges").split()))

    def group(self, name):
        return self.svg.find(f"{SVG}g[@class='{name}']")

    def texts(self, name):
        return ["".join(text.itertext()) for text in self.group(name).iter(SVG + "text")]

    def place(self, x, y):
        left, top, width, height = self.frame
        x0, x1, y0, y1 = self.ranges
        return x0 + (x1 - x0) * (x - left) / width, y1 - (y1 - y0) * (y - top) / height

    def places(self, colour, dashed=False):
        return [self.place(float(x), float(y)) for path in self.group("curves")
                if path.get("stroke") == colour and ("stroke-dasharray" in path.attrib) == dashed
                for x, y in re.findall(r"[ML]([\d.]+) ([\d.]+)", path.get("d"))]

    def shade(self, x, y):
        """The colour map's index, from 0 to 254."""
        link = self.group("map")[0].get("{http://www.w3.org/1999/xlink}href")
        png, chunks = base64.b64decode(link.split(",")[1])[8:], {}
        while png:
            size, kind = struct.unpack(">I4s", png[:8])
            chunks[kind], png = chunks.get(kind, b"") + png[8:8 + size], png[12 + size:]
        width, height = struct.unpack(">II", chunks[b"IHDR"][:8])
        x0, x1, y0, y1 = self.ranges
        row, column = int(height * (y1 - y) / (y1 - y0)), int(width * (x - x0) / (x1 - x0))
        return zlib.decompress(chunks[b"IDAT"])[row * (width + 1) + 1 + column]


class FiguresTest(RunTest):
    def test_stability_changes_exactly_at_the_special_points(self):
        figure = Drawn(self.run_study(BAUTIN), "diagram-p-u")
        self.assertAlmostEqual(max(p for p, _ in figure.places(BLUE)), 0, delta=1e-4)
        self.assertAlmostEqual(min(p for p, _ in figure.places(BLUE, True)), 0, delta=1e-4)
        stable, unstable = figure.places(VERMILION), figure.places(VERMILION, True)
        self.assertAlmostEqual(min(abs(u) for _, u in stable), 0.5**0.5, delta=2e-4)
        self.assertAlmostEqual(max(abs(u) for _, u in unstable), 0.5**0.5, delta=2e-4)
        self.assertAlmostEqual(max(p for p, _ in unstable), 0, delta=1e-3)
        for p, u in stable + unstable:
            self.assertAlmostEqual(u**4 - u**2, p, delta=1e-3)
        self.assertLessEqual({"HB1", "LPC1"}, set(figure.texts("labels")))

    def test_ticks_stand_at_their_values_in_any_units(self):
        for unit in 1, 3e-7, 2e9:
            study = f"""model.equations.u = "a - u"
                parameters.a = {unit}
                initial.u = {unit}
                step = [{{analysis = "continuation", vary.a = [{unit}, {4 * unit}]}}]"""
            figure = Drawn(self.run_study(study), "diagram-a-u")
            power = 10.0**math.floor(math.log10(4 * unit)) if unit != 1 else 1
            ticks = [text for text in figure.group("axes").iter(SVG + "text")
                     if text.get("text-anchor") == "middle" and text.get("font-size") == "13"]
            self.assertIn(len(ticks), range(3, 9))
            for tick in ticks:
                value = figure.place(float(tick.get("x")), 0)[0]
                self.assertAlmostEqual(value / power, float(tick.text), delta=2e-3)
            self.assertEqual(any("/ 10" in text for text in figure.texts("axes")), unit != 1)

    def test_a_hopf_curve_changes_colour_with_its_criticality(self):
        study = BAUTIN.replace("p + (u", "p - q + q*(u").split("[[step]]")[0] + """q = -0.2
            [[step]]
            analysis = "continuation"
            vary.p = [-0.5, 0.5]
            [[step]]
            analysis = "curve"
            from = "continuation.HB1"
            vary.p = [-1, 1]
            vary.q = [-0.5, 0.5]"""
        figure = Drawn(self.run_study(study), "map-p-q")
        self.assertAlmostEqual(max(q for _, q in figure.places(BLUE)), 0, delta=1e-4)
        self.assertAlmostEqual(min(q for _, q in figure.places(VERMILION)), 0, delta=1e-4)
        self.assertEqual(figure.texts("legend"),
                         ["Hopf, supercritical", "Hopf, subcritical", "stability boundary"])

    def test_profiles_maps_and_slices_show_the_field(self):
        for axes in "x", "xy", "xyz":
            domain = "".join(f"{axis} = [0, 1]\n" for axis in axes)
            folder = self.run_study(FORCED + f"""[domain]\n{domain}
                [discretization]
                plugin = "galerkin"
                modes = 4
                [[step]]
                name = "s"
                analysis = "equilibrium"\n""", name=axes)
            if axes == "x":
                places = Drawn(folder, "s-profile-v").places(BLUE)
                self.assertGreater(len(places), 100)
                for x, v in places:
                    self.assertAlmostEqual(v, 2 * math.cos(math.pi * x), delta=2e-3)
                continue
            figure = Drawn(folder, "s-field-u")
            for x in 0.1, 0.4, 0.8:
                self.assertAlmostEqual(figure.shade(x, 0.3) / 127 - 1, math.cos(math.pi * x),
                                       delta=0.03)

    def test_the_stability_map_of_a_sweep(self):
        figure = Drawn(self.run_study(HUTCHINSON + """[sweep]
            r = {from = 0.5, to = 2, count = 24}
            tau = {from = 0.4, to = 3, count = 20}
            [[step]]
            analysis = "stability"\n"""), "stability-map")
        for r, tau, shade in (0.6, 2, 0), (1.9, 0.5, 0), (1.2, 2, 2), (1.9, 1.2, 2):
            self.assertEqual(figure.shade(r, tau), shade)
        boundary = figure.places("#000000")
        self.assertGreater(len(boundary), 10)
        for r, tau in boundary:
            self.assertAlmostEqual(r * tau, math.pi / 2, delta=0.03)

    def test_a_long_run_is_thinned_and_keeps_its_extremes(self):
        folder = self.run_study("""model.equations = {u = "v", v = "-u"}
            initial.u = 1
            step = [{name = "s", analysis = "simulation", until = 3000, samples = 100000}]""")
        self.assertLess((folder / "report.html").stat().st_size, 2_000_000)
        values = [u for t, u in Drawn(folder, "s-time-u").places(BLUE) if 2000 < t < 2010]
        self.assertAlmostEqual(max(values), 1, delta=0.01)
        self.assertAlmostEqual(min(values), -1, delta=0.01)

    def test_many_steps_leave_the_page_under_5_mb(self):
        steps = "".join(f"""[[step]]\nname = "s{i}"\nanalysis = "simulation"
            until = 200\nsamples = 3000\nset.r = {1.6 + i / 1000}\n""" for i in range(45))
        folder = self.run_study(HUTCHINSON + steps)
        self.assertLess((folder / "report.html").stat().st_size, 5_000_000)
        self.assertTrue(Drawn(folder, "s44-time-u").places(BLUE))


class CompareTest(RunTest):
    def two_runs(self):
        study = HUTCHINSON + '[[step]]\nname = "%s"\nanalysis = "continuation"\nvary.tau = [0, 2]'
        return (self.run_study(study % "first", name="slow"),
                self.run_study(study % "other", "--set", "r=2", name="fast & <b>"))

    def test_runs_share_figures_whatever_their_steps_are_called(self):
        self.command("compare", *self.two_runs(), "-o", self.root / "both")
        figure = Drawn(self.root / "both", "diagram-tau-u")
        self.assertAlmostEqual(max(figure.places(BLUE))[0], math.pi / 2, delta=1e-3)
        self.assertAlmostEqual(max(figure.places(VERMILION))[0], math.pi / 4, delta=1e-3)
        self.assertEqual(figure.texts("legend"),
                         ["slow", "fast & <b>", "steady states, stable", "steady states, unstable"])
        self.assertIn("fast & <b>", Drawn(self.root / "both", "first-growth").texts("legend")[1])

    def test_folders_that_cannot_be_used_are_named(self):
        good, bad = self.two_runs()
        stored = bad / "figures" / "figures.json"
        original = stored.read_text()

        def complaint(*folders, output=self.root / "both"):
            errors = self.command("compare", *folders, "-o", output, status=2).stderr
            self.assertFalse((self.root / "both" / "report.html").exists())
            return errors

        self.assertIn("holds a run", complaint(good, bad, output=good))
        self.assertIn("twice", complaint(good, good))
        stored.write_text(json.dumps({**json.loads(original), "format": 99}))
        self.assertIn("format 99", complaint(good, bad))
        stored.write_text(original[:500])
        self.assertIn("damaged", complaint(good, bad))
        stored.unlink()
        self.assertIn("--resume", complaint(good, bad))


if __name__ == "__main__":
    unittest.main()
