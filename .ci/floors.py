"""Print the oldest version of each dependency that pyproject.toml allows, as pip constraints."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml states no oldest version of {requirement}")
    print(requirement.replace(">=", "=="))
