"""Every shipped study runs to its end, without a warning and with every count verified."""

import subprocess
import tempfile
import unittest
from pathlib import Path

from manual_pages import ROOT
from soundness import RAMIFY, faults


class Studies(unittest.TestCase):
    def test_every_study_runs(self):
        # Those that need ParaView are run by tests/outputs/catalyst_test.py.
        studies = [study for study in sorted((ROOT / "configs").glob("*/*.toml"))
                   if study.parent.name != "paraview"]
        self.assertTrue(studies)
        for study in studies:
            with self.subTest(study=study), tempfile.TemporaryDirectory() as folder:
                done = subprocess.run([RAMIFY, "run", study, "-o", folder, "--quiet"],
                                      capture_output=True, encoding="utf-8")
                self.assertEqual(done.returncode, 0, done.stderr)
                self.assertEqual(faults(Path(folder) / "results.json"), [])


if __name__ == "__main__":
    unittest.main()
