"""What are the lowest versions of the dependencies that pyproject.toml allows?

.ci/run installs those versions and runs a sample of the tests on them, so that the stated bounds are known to work.
Every required dependency must have a lowest version. Those of the users' extras are pinned if they have one.

    python .ci/lowest_versions.py

It prints a requirements file, with a line such as `click==8.2` for each dependency.
"""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
DEVELOPERS_EXTRAS = ("test", "docs", "lint")  # no user needs these, so their versions are left free


def lowest_version(requirement: Requirement) -> str | None:
    """Return the lowest version that a requirement allows, or None if it names none."""
    for clause in requirement.specifier:
        if clause.operator in (">=", "~=", "=="):
            return clause.version
    return None


def requirements_to_pin(project: dict) -> list[Requirement]:
    """Return the requirements to pin from the [project] table. Exit if a required one has no lowest version."""
    requirements = [Requirement(line) for line in project["dependencies"]]
    for requirement in requirements:
        if lowest_version(requirement) is None:
            sys.exit(f"pyproject.toml: {requirement.name} has no lowest version. Give it one with >=.")
    for extra, lines in project["optional-dependencies"].items():
        if extra not in DEVELOPERS_EXTRAS:
            optional = [Requirement(line) for line in lines]
            requirements += [requirement for requirement in optional if lowest_version(requirement)]
    return requirements


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    for requirement in requirements_to_pin(project):
        marker = f"; {requirement.marker}" if requirement.marker else ""
        print(f"{requirement.name}=={lowest_version(requirement)}{marker}")


if __name__ == "__main__":
    main()
