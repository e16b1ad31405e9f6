"""Pin each step's numerics version to a digest of its code.

python -m tests.numerics --bump pq            values may change: results of pq are recomputed
python -m tests.numerics --same-values pq rq  a refactoring: results stay valid
"""

import argparse
import ast
import json
from pathlib import Path

import pqcore
from pqcore.config import code_digest as digests
from pqcore.numerics import PINS_FILE
from pqcore.steps.registry import STEPS

PACKAGE = Path(pqcore.__file__).parent
ROOTS = {name: [f"steps/{name}/compute.py"] for name in STEPS} | {
    "meq": ["steps/meq/compute.py", "steps/core_values.py"],
    "critical": ["physics/critical.py"],
    "checks": [
        *(f"steps/{name}.py" for name in ("checks/compute", "checking", "residuals", "slab")),
        *sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.glob("steps/*/check*.py")),
    ],
    "summary": ["steps/summary/compute.py"],
    "scaling_data": ["steps/scaling/data.py"],
    "scaling": ["steps/scaling/fit.py"],
    "collect_checks": ["steps/checks/collect.py"],
}


def _physics_imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pqcore.physics"):
            names = node.module.split(".")[2:] or [alias.name for alias in node.names]
            yield from (f"physics/{name}.py" for name in names)


def code_digest(step, package=PACKAGE):
    trees, waiting = {}, list(ROOTS[step])
    while waiting:
        if (name := waiting.pop()) not in trees:
            trees[name] = ast.parse((package / name).read_text())
            waiting += _physics_imports(trees[name])
    return digests.code_digest(trees[name] for name in sorted(trees))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bump", nargs="+", default=[], choices=ROOTS)
    parser.add_argument("--same-values", nargs="+", default=[], choices=ROOTS)
    arguments = parser.parse_args()
    pins = json.loads(PINS_FILE.read_text())
    for step in {*arguments.bump, *arguments.same_values}:
        version = pins[step]["version"] + (step in arguments.bump) if step in pins else 1
        pins[step] = {"version": version, "code": code_digest(step)}
    PINS_FILE.write_text(json.dumps(pins, indent=2, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
