"""Print a constraint for pip that holds each dependency at its lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for_users = [extra for name, extra in extras.items() if name not in ("dev", "docs")]
for requirements in (project["dependencies"], *for_users):
    for requirement in requirements:
        bound = re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)
        if bound:
            print(f"{bound[1]}=={bound[2]}")
