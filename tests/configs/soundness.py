import json
import os
from pathlib import Path

RAMIFY = Path(os.environ["RAMIFY"]).resolve()


def faults(results_file):
    """Lists the warnings, failures and unverified counts of a run."""
    results = json.loads(results_file.read_text(encoding="utf-8"))
    found = results.get("warnings", []) + results.get("errors", [])
    for name, step in results["steps"].items():
        found += [f"{name}: {warning}" for warning in step.get("warnings", [])]
        if step["status"] != "ok":
            found.append(f"{name}: {step['status']}")
        found += [f"{name}: point {i} is not verified" for i, point in enumerate(step["points"])
                  if "unstable" in point and not point.get("verified")]
    return found
