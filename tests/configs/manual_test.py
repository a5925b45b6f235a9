"""The commands of the tutorial and the papers' pages give the values that those pages state."""

import tempfile
import unittest
from decimal import Decimal
from pathlib import Path

from manual_pages import BLOCK, FIGURE, PAGES, VALUE, computed_value, figures, run_page
from soundness import RAMIFY, faults


class Manual(unittest.TestCase):
    def check_values(self, text, folder):
        values = VALUE.findall(text)
        self.assertTrue(values)
        self.assertEqual(len(values) + len(FIGURE.findall(text)), text.count("<!--"),
                         "a comment names neither a value nor a figure")
        for stated, *source in values:
            with self.subTest(source=source):
                computed = computed_value(folder, *source)
                if isinstance(computed, str) or isinstance(computed, int) and stated.isdigit():
                    self.assertEqual(str(computed), stated)
                else:
                    # A little over half the last digit, as a value may lie on a rounding boundary.
                    last_digit = 10.0 ** Decimal(stated).as_tuple().exponent
                    self.assertAlmostEqual(computed, float(stated), delta=0.6 * last_digit)

    def check_printed(self, text, printed):
        lines = [line.split() for line in printed.splitlines()]
        for language, _, block in BLOCK.findall(text):
            if language == "text":
                for line in block.splitlines():
                    self.assertIn(line.split(), lines)

    def test_pages(self):
        for page in PAGES:
            with self.subTest(page=page.name), tempfile.TemporaryDirectory() as name:
                folder, text = Path(name), page.read_text(encoding="utf-8")
                self.check_printed(text, run_page(page, RAMIFY, folder))
                self.check_values(text, folder)
                for results in (folder / "results").rglob("results.json"):
                    self.assertEqual(faults(results), [], results)
                for shown, drawn in figures(page, folder).items():
                    self.assertTrue(shown.is_file(), shown)
                    self.assertTrue(drawn.is_file(), drawn)


if __name__ == "__main__":
    unittest.main()
