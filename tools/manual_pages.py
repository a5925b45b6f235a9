"""Carries out the manual's worked examples as a reader would, for the tests and draw-figures.

A page is run from top to bottom in an empty folder that holds a link to configs/:

    ```sh, ```python       are run, and must succeed
    ```toml NAME           is appended to the file NAME
    ```text                has lines that the commands above it must have printed

Comments, which a reader does not see, say where the page's values and figures come from:

    3.5809<!-- RUN STEP POINT KEY -->    a value in results/RUN/results.json. POINT is a label, an
                                         index, or - for the step itself; KEY is like roots.0.re
    ![...](figure.svg)<!-- RUN NAME -->  a copy of results/RUN/figures/NAME.svg
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "docs/tutorial.md", ROOT / "docs/examples.md",
         *sorted((ROOT / "docs/papers").glob("*.md"))]

BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
VALUE = re.compile(r"([\w.+-]+)<!-- (\S+) (\S+) (\S+) (\S+) -->")
FIGURE = re.compile(r"!\[[^]]*\]\((\S+)\)<!-- (\S+) (\S+) -->")


def run_page(page: Path, ramify: Path, folder: Path) -> str:
    """Runs the page's blocks in `folder`, and returns all that they printed."""
    (folder / "configs").symlink_to(ROOT / "configs")
    environment = {**os.environ, "PATH": f"{ramify.parent}{os.pathsep}{os.environ['PATH']}"}
    interpreters = {"sh": ["sh", "-e"], "python": [sys.executable]}
    printed = ""
    for language, name, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            with open(folder / name, "a", encoding="utf-8") as file:
                file.write(text + "\n")
        elif language in interpreters:
            done = subprocess.run([*interpreters[language], "-c", text], cwd=folder,
                                  env=environment, encoding="utf-8", stdout=subprocess.PIPE,
                                  stderr=subprocess.STDOUT, check=False)
            if done.returncode != 0:
                raise RuntimeError(f"{page.name}: status {done.returncode}\n{text}{done.stdout}")
            printed += done.stdout
    return printed


def computed_value(folder: Path, run: str, step: str, point: str, key: str) -> Any:
    text = (folder / "results" / run / "results.json").read_text(encoding="utf-8")
    value = json.loads(text)["steps"][step]
    if point[0].isalpha():
        [value] = [each for each in value["points"] if each.get("label") == point]
    elif point != "-":
        value = value["points"][int(point)]
    for part in key.split("."):
        value = value[int(part) if isinstance(value, list) else part]
    return value


def figures(page: Path, folder: Path) -> dict[Path, Path]:
    """Maps each figure that the page shows to the file that its commands drew."""
    return {page.parent / shown: folder / "results" / run / "figures" / f"{name}.svg"
            for shown, run, name in FIGURE.findall(page.read_text(encoding="utf-8"))}
