"""The report as headless Chromium shows it."""

import html
import json
import os
import pathlib
import re
import shutil
import subprocess
import unittest

from runs import BAUTIN, FORCED, HUTCHINSON, RunTest

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update",
         "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1500,1000",
         "--virtual-time-budget=10000"]


def values_in(reading):
    return {name: float(value) for name, value in re.findall(r"(\w+) [=≈] (-?\d\S*)", reading)}


class BrowserTest(RunTest):
    def look(self, folder, *targets):
        """Opens the page without the files beside it, and points at each (figure, x, y)."""
        browser = os.environ.get("CHROMIUM") or shutil.which("chromium")
        self.assertTrue(browser, "install chromium, or set CHROMIUM to the browser's path")
        script = pathlib.Path(__file__).with_name("inspect_page.js").read_text()
        page = self.root / "page.html"
        page.write_text((folder / "report.html").read_text()
                        + f"<script>const TARGETS = {json.dumps(targets)};{script}</script>")
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        done = subprocess.run([browser, *FLAGS, *sandbox, f"--user-data-dir={self.root}/profile",
                               "--dump-dom", page.as_uri()],
                              capture_output=True, text=True, timeout=300, check=True)
        found = re.search(r'<pre id="seen">(\{.*)</pre>', done.stdout)
        self.assertTrue(found, done.stderr)
        seen = json.loads(html.unescape(found[1]))
        self.assertEqual(seen["requests"], [])
        self.assertEqual(seen["faults"], [])
        self.assertEqual(seen["n_figures"], len(list(folder.glob("figures/*.svg"))))
        return seen

    def test_pointing_shows_values_and_text_stays_text(self):
        title = '</script><img src="x.png"> & $5 <i>"quoted"</i>'
        folder = self.run_study(f"title = '{title}'\n" + BAUTIN)
        seen = self.look(folder, ("diagram-p-u", -0.25, 0.707), ("diagram-p-u", 0.3, 1.114),
                         ("diagram-p-u", 0.3, 0.5))
        self.assertEqual(seen["heading"], title)
        self.assertFalse({"img", "i"} & set(seen["elements"]))
        self.assertEqual(seen["equations"][0], "dudt=u(p+(u2+v2)−(u2+v2)2)−wv")
        self.assertIn("Fold of orbits LPC1 at p = −0.25", seen["findings"])

        on_mark, on_curve, beside = seen["readings"]
        self.assertIn("LPC1", on_mark)
        self.assertAlmostEqual(values_in(on_mark)["u"], 0.5**0.5, delta=1e-5)
        self.assertIn("periodic orbits, stable", on_curve)
        p, u = values_in(on_curve)["p"], values_in(on_curve)["u"]
        self.assertAlmostEqual(p, 0.3, delta=0.08)
        self.assertAlmostEqual(u**4 - u**2, p, delta=1e-5)
        self.assertEqual(beside, "")

    def test_crowded_labels_do_not_collide(self):
        seen = self.look(self.run_study(
            HUTCHINSON + '[[step]]\nanalysis = "continuation"\nvary.tau = [0, 90]'))
        self.assertEqual(seen["equations"], ["dudt=ru(1−u(t−τ))"])

    def test_pointing_at_a_colour_map(self):
        seen = self.look(self.run_study(FORCED + """[domain]
            x = [0, 1]
            y = [0, 0.5]
            cut = [[0, 0], [1, 0.5]]
            [discretization]
            cells = [8, 4]
            [[step]]
            name = "s"
            analysis = "stability"\n"""), ("s-field-v", 1 / 3, 0.2))
        self.assertAlmostEqual(values_in(seen["readings"][0])["v"], 1, delta=0.05)


if __name__ == "__main__":
    unittest.main()
