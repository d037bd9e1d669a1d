"""Stores what the installed svarid gives, for later versions to be held to.

    python tests/release/snapshot.py tests/release/COMMIT

Run it with that release installed, after copying its examples to COMMIT/models.
"""

import inspect
import json
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

import svarid
from svarid.cli import main


def printed_json(*arguments):
    return json.loads(CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False).stdout)


def parameters(function):
    return [
        [name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    ]


def public_objects(models):
    """One of each kind of object that a user can get hold of."""
    result, vecm = svarid.fit(models / "demand.toml"), svarid.fit(models / "common-trend.toml")
    draws = result.bootstrap(1, reps=10)
    return {
        "Model": result.model,
        "Model.var": result.model.var,
        "Verdict": result.verdict,
        "Derivation": svarid.derive(result.model),
        "Result": result,
        "Result.reduced_form": result.reduced_form,
        "Result.rank_tests": vecm.rank_tests,
        "Result.rank_tests.trace": vecm.rank_tests.trace,
        "Paths": result.irf(1),
        "Bootstrap": draws,
        "Bootstrap.A": draws.A,
        "Bootstrap.options": draws.options,
        "Bootstrap.draws": draws.draws,
        "Diagnostics": result.diagnostics,
        "Diagnostics.arch": result.diagnostics.arch(),
        "Diagnostics.break_test": result.diagnostics.break_test(reps=1)[0],
        "Equivalents": result.equivalent(),
        "History": result.historical_decomposition(),
        "Case": svarid.casebook.case("giannini-1"),
    }


def members(subject):
    """Each public name, with its parameters if it can be called."""
    found = {}
    for name in dir(subject):
        if not name.startswith("_") and not hasattr(list, name):
            static = inspect.getattr_static(subject, name)
            is_method = inspect.isfunction(static) or isinstance(static, classmethod)
            found[name] = parameters(getattr(subject, name)) if is_method else None
    return found


def interface(models):
    functions = {name: getattr(svarid, name) for name in svarid.__all__}
    functions = {name: value for name, value in functions.items() if inspect.isfunction(value) or name == "Model"}
    flags = {
        name: {
            flag: {"is_flag": getattr(p, "is_flag", False), "choices": list(getattr(p.type, "choices", []))}
            for p in command.params
            for flag in p.opts
        }
        for name, command in main.commands.items()
    }
    return {
        "names": svarid.__all__,
        "functions": {name: parameters(value) for name, value in functions.items()},
        "members": {name: members(value) for name, value in public_objects(models).items()},
        "flags": flags,
    }


def store(folder):
    def write(name, records):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in records.items())
        (folder / name).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")

    models = folder / "models"
    cases = [case for case in map(svarid.casebook.case, svarid.casebook.NAMES) if case.model]
    write("interface.json", interface(models))
    write("examples.json", {path.name: printed_json("run", path, "--horizon", 8) for path in sorted(models.iterdir())})
    write("bootstrap.json", printed_json("run", models / "supply-and-demand.toml", "--horizon", 2, "--reps", 200))
    write("data.json", printed_json("data", "svarid:us-macro"))
    write(
        "casebook.json",
        {c.name: {"file": c.path.read_text(encoding="utf-8"), "verdict": printed_json("check", c.path)} for c in cases},
    )
    with tempfile.TemporaryDirectory() as scratch:
        written = svarid.fit(models / "supply-and-demand.toml").save(scratch, 8)
        (folder / "saved").mkdir(exist_ok=True)
        for path in written:
            (folder / "saved" / path.name).write_bytes(path.read_bytes())


if __name__ == "__main__":
    store(Path(sys.argv[1]))
