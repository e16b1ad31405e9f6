"""Print the oldest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    bound = re.match(r"([\w-]+)(?:\[\w+\])?>=([\w.]+)", requirement)
    if not bound:
        raise SystemExit(f"{requirement} has no lower bound. Add one in pyproject.toml.")
    print(f"{bound[1]}=={bound[2]}")
