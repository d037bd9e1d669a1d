"""Store what the installed svarid gives, for later versions to be held to.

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
    """Run the command line in this process with these arguments and `--json`, and return what it prints, parsed."""
    words = [str(argument) for argument in arguments]
    outcome = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
    return json.loads(outcome.stdout)


def parameters(function):
    """Return [name, kind, default] for each parameter. The default is its `repr`, or None if there is no default."""
    entries = []
    for name, parameter in inspect.signature(function).parameters.items():
        default = None if parameter.default is parameter.empty else repr(parameter.default)
        entries.append([name, parameter.kind.name, default])
    return entries


def public_objects(models):
    """Return one of each kind of object that a user of the first release can get hold of, from the folder `models`."""
    result = svarid.fit(models / "demand.toml")
    vecm = svarid.fit(models / "common-trend.toml")
    bootstrap = result.bootstrap(1, reps=10)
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
        "Bootstrap": bootstrap,
        "Bootstrap.A": bootstrap.A,
        "Bootstrap.options": bootstrap.options,
        "Bootstrap.draws": bootstrap.draws,
        "Diagnostics": result.diagnostics,
        "Diagnostics.arch": result.diagnostics.arch(),
        "Diagnostics.break_test": result.diagnostics.break_test(reps=1)[0],
        "Equivalents": result.equivalent(),
        "History": result.historical_decomposition(),
        "Case": svarid.casebook.case("giannini-1"),
    }


def later_objects(models):
    """Return one of each kind of object that came with the second release, from the folder `models`."""
    policy = svarid.fit(models / "policy.toml")
    signs = svarid.fit(models / "signs.toml")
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
    """Return each public name of an object, with its `parameters` if it is a method and with None otherwise.

    Names that a list has too are left out, as they come from Python and not from svarid.
    """
    parameters_by_name = {}
    for name in dir(subject):
        if name.startswith("_") or hasattr(list, name):
            continue
        definition = inspect.getattr_static(subject, name)  # this doesn't compute a property
        is_method = inspect.isfunction(definition) or isinstance(definition, classmethod)
        parameters_by_name[name] = parameters(getattr(subject, name)) if is_method else None
    return parameters_by_name


def public_signatures():
    """Return the `parameters` of each public function and of `Model`, by name."""
    signatures = {}
    for name in svarid.__all__:
        value = getattr(svarid, name)
        if inspect.isfunction(value) or name == "Model":
            signatures[name] = parameters(value)
    return signatures


def flags_of(command):
    """Return each spelling of each of a command's options, with whether it takes no value and with any choices."""
    flags = {}
    for option in command.params:
        for spelling in option.opts:
            flags[spelling] = {
                "is_flag": getattr(option, "is_flag", False),
                "choices": list(getattr(option.type, "choices", [])),
            }
    return flags


def interface(models):
    """Return the record of all that users can call: the names, signatures, objects' members and commands' flags."""
    objects = public_objects(models)
    if (models / "signs.toml").exists():  # the first release had no such model
        objects |= later_objects(models)
    return {
        "names": svarid.__all__,
        "functions": public_signatures(),
        "members": {name: members(value) for name, value in objects.items()},
        "flags": {name: flags_of(command) for name, command in main.commands.items()},
    }


def further_run(models, name):
    """Return the JSON of the run with this name in `FURTHER_RUNS`."""
    model, *flags = FURTHER_RUNS[name]
    return printed_json("run", models / model, "--horizon", 2, *flags)


def store_saved_folders(model_files, folder):
    """Save each model's result, less its pictures, which nothing reads back. Return the names of all files written."""
    written_names = {}
    for model_file in model_files:
        kept_folder = folder / model_file.stem
        kept_folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            written = svarid.fit(model_file).save(scratch, SAVED_HORIZON)
            written_names[model_file.stem] = sorted(path.name for path in written)
            for path in written:
                if path.suffix not in PICTURES:
                    (kept_folder / path.name).write_bytes(path.read_bytes())
    return written_names


def casebook_records():
    """Return the text of the model file and the verdict of each case that has a model, by the case's name."""
    records = {}
    for name in svarid.casebook.NAMES:
        case = svarid.casebook.case(name)
        if case.model:
            text = case.path.read_text(encoding="utf-8")
            records[case.name] = {"file": text, "verdict": printed_json("check", case.path)}
    return records


def write_records(path, records):
    """Write a dict as JSON, with one line for each of its keys."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in records.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def store(folder):
    """Write the whole snapshot into a release's `folder`, whose subfolder `models` holds that release's examples."""
    models = folder / "models"
    write_records(folder / "files.json", store_saved_folders(sorted(models.glob("*.toml")), folder / "saved"))
    write_records(folder / "interface.json", interface(models))
    write_records(folder / "runs.json", {name: further_run(models, name) for name in FURTHER_RUNS})
    write_records(folder / "data.json", printed_json("data", "svarid:us-macro"))
    write_records(folder / "casebook.json", casebook_records())


if __name__ == "__main__":
    store(Path(sys.argv[1]))
