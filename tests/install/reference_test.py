"""Fails if docs/reference.md differs from what the plugins declare."""
import difflib
import subprocess
import sys
from pathlib import Path

page = Path(__file__).resolve().parents[2] / "docs" / "reference.md"
written = page.read_text(encoding="utf-8")
declared = subprocess.check_output([sys.argv[1], "plugins", "--markdown"], encoding="utf-8")
if written != declared:
    sys.stdout.writelines(difflib.unified_diff(
        written.splitlines(True), declared.splitlines(True), "docs/reference.md", "declared"))
    sys.exit("docs/reference.md is stale. Build everything, then run:\n"
             "  build/bin/ramify plugins --markdown > docs/reference.md")
