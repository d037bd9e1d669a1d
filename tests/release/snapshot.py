"""Stores what the installed svarid gives, for later versions to be held to.

    python tests/release/snapshot.py tests/release/COMMIT

Run it with that release installed, after copying its examples and their data to COMMIT/models. Those models should
hold every scheme, since a folder is saved for each.
"""

import inspect
import json
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

import svarid
from svarid.cli import main

SAVED_HORIZON = 4
PICTURES = (".png", ".pdf")
# Runs that ask for more than the defaults: a model, and the flags of `svarid run`.
FURTHER_RUNS = {
    "calibrated": ["demand.toml", "--bands", "calibrated", "--reps", "50"],
    "bootstrap of a VECM": ["common-trend.toml", "--bands", "bootstrap", "--reps", "50"],
    "bootstrap of regimes": ["regimes.toml", "--bands", "bootstrap", "--reps", "50", "--regime", "2"],
    "anderson-rubin": ["instrument.toml", "--bands", "anderson-rubin"],
    "robust": ["signs.toml", "--bands", "robust", "--reps", "50"],
    "scenarios": ["policy.toml", "--forecast", "4", "--without", "policy", "--wald", "impact[3,3] = 1"],
}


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


def later_objects(models):
    """The kinds of object that came with the second release."""
    policy, signs = svarid.fit(models / "policy.toml"), svarid.fit(models / "signs.toml")
    instrumented = svarid.fit(models / "instrument.toml")
    return {
        "Forecast": policy.forecast(2),
        "Counterfactual": policy.counterfactual("policy"),
        "Coverage": policy.coverage(1, samples=10),
        "TestResult": policy.wald("impact[3,3] = 1"),
        "IdentifiedSet": signs.identified_set(1),
        "Relevance": instrumented.relevance["surprise"],
        "SavedResult": svarid.load_result(models.parent / "saved" / "policy"),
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
    objects = public_objects(models)
    if (models / "signs.toml").exists():
        objects |= later_objects(models)
    return {
        "names": svarid.__all__,
        "functions": {name: parameters(value) for name, value in functions.items()},
        "members": {name: members(value) for name, value in objects.items()},
        "flags": flags,
    }


def further_run(models, name):
    model, *flags = FURTHER_RUNS[name]
    return printed_json("run", models / model, "--horizon", 2, *flags)


def store_saved_folders(model_files, folder):
    """Save each model's result, less its pictures, which nothing reads back. Return the names of all files written."""
    written_names = {}
    for model_file in model_files:
        kept = folder / model_file.stem
        kept.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            written = svarid.fit(model_file).save(scratch, SAVED_HORIZON)
            written_names[model_file.stem] = sorted(path.name for path in written)
            for path in written:
                if path.suffix not in PICTURES:
                    (kept / path.name).write_bytes(path.read_bytes())
    return written_names


def store(folder):
    def write(name, records):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in records.items())
        (folder / name).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")

    models = folder / "models"
    cases = [case for case in map(svarid.casebook.case, svarid.casebook.NAMES) if case.model]
    write("files.json", store_saved_folders(sorted(models.glob("*.toml")), folder / "saved"))
    write("interface.json", interface(models))
    write("runs.json", {name: further_run(models, name) for name in FURTHER_RUNS})
    write("data.json", printed_json("data", "svarid:us-macro"))
    write(
        "casebook.json",
        {c.name: {"file": c.path.read_text(encoding="utf-8"), "verdict": printed_json("check", c.path)} for c in cases},
    )


if __name__ == "__main__":
    store(Path(sys.argv[1]))
