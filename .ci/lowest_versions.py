"""Print a requirements file that pins each dependency at the lowest version that pyproject.toml allows."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

DEVELOPERS_EXTRAS = ("test", "docs", "lint")


def floor_of(requirement: Requirement) -> str | None:
    return next((clause.version for clause in requirement.specifier if clause.operator in (">=", "~=", "==")), None)


def main() -> None:
    path = Path(__file__).resolve().parents[1] / "pyproject.toml"
    project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
    requirements = [Requirement(line) for line in project["dependencies"]]
    for requirement in requirements:
        if floor_of(requirement) is None:
            sys.exit(f"pyproject.toml: {requirement.name} has no lowest version. Give it one with >=.")
    for extra, lines in project["optional-dependencies"].items():
        if extra not in DEVELOPERS_EXTRAS:
            requirements += [requirement for requirement in map(Requirement, lines) if floor_of(requirement)]
    for requirement in requirements:
        marker = f"; {requirement.marker}" if requirement.marker else ""
        print(f"{requirement.name}=={floor_of(requirement)}{marker}")


if __name__ == "__main__":
    main()
