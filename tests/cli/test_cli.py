"""What `svarid check` and `svarid run` print, write and exit with. The Python functions are the witnesses."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import svarid
from witnesses import ROOT, assert_close, growth, run

EXAMPLE = ROOT / "examples" / "demand.toml"


def strict_json(text):
    """Parse JSON, and fail the test if it holds NaN or Infinity, which the standard doesn't allow."""
    return json.loads(text, parse_constant=pytest.fail)


def test_check_prints_the_verdict_of_an_identified_model():
    outcome = run("check", "--A", "1 0; * 1", "--B", "* 0; 0 *")
    verdict = svarid.check(svarid.Model(A="1 0; * 1", B="* 0; 0 *"))
    assert outcome.exit_code == 0
    assert outcome.stdout.strip() == str(verdict)


def test_check_exits_with_1_for_an_unidentified_or_a_singular_model():
    unidentified = run("check", "--C", "* *; * *", "--json")
    assert unidentified.exit_code == 1
    assert strict_json(unidentified.stdout) == svarid.check(svarid.Model(C="* *; * *")).to_dict()

    singular = run("check", "--C", "* 0; * 0")
    assert singular.exit_code == 1


def test_check_takes_a_further_restriction():
    assert run("check", "--C", "* *; * *", "-r", "C[1,2] = 0").exit_code == 0


def test_run_prints_what_an_economist_needs():
    printed = run("run", EXAMPLE, "--bands", "delta").stdout
    findings = ["Over-identified", "t-ratio", "LR test", "Impulse responses", "Forecast error"]
    conventions = ["divisor", "signs", "90%"]
    for words in findings + conventions:
        assert words in printed


def test_run_writes_files_that_agree_with_its_json(tmp_path):
    folder = tmp_path / "new"
    record = strict_json(run("run", EXAMPLE, "--json", "--horizon", 5, "--out", folder).stdout)

    assert record == svarid.fit(EXAMPLE).to_dict(horizon=5)
    assert record == strict_json((folder / "result.json").read_text())
    assert_close(pd.read_csv(folder / "irf.csv")["value"], np.ravel(record["irf"]), 1e-14)
    assert np.shape(record["fevd"]) == (5, 4, 4)


def test_an_unidentified_model_is_never_estimated(tmp_path):
    """Its data file doesn't exist, so any attempt to estimate it would give another error."""
    model_file = tmp_path / "model.toml"
    model_file.write_text('C = "* *; * *"\n[var]\ndata = "absent.csv"')

    outcome = run("run", model_file, "--out", tmp_path / "out")
    assert outcome.exit_code == 1
    assert "Not identified" in outcome.stdout
    assert not (tmp_path / "out").exists()

    with pytest.raises(svarid.NotIdentified, match="1 restriction short") as refusal:
        svarid.fit(model_file)
    assert refusal.value.verdict.deficiency == 1


def test_a_failed_estimation_exits_with_3(tmp_path):
    """Uncorrelated residuals need 1/a = 0, so the likelihood has no maximum."""
    model_file = tmp_path / "model.toml"
    model_file.write_text('C = "b 0; 1/a c"\n[var]\ncovariance = [[1, 0], [0, 1]]\nnobs = 50')
    outcome = run("run", model_file, "--json")
    assert outcome.exit_code == 3
    assert outcome.stdout == ""


def with_a_misnamed_column(data):
    return data.rename(columns={"realinv": "real_inv"})


def with_a_missing_value(data):
    return data.assign(realinv=data.realinv.mask(data.index == "1970Q1"))


def with_a_collinear_column(data):
    return data.assign(realinv=data.realgdp - 2 * data.realcons)


def with_a_constant_column(data):
    return data.assign(realinv=3.0)


def with_nine_rows(data):
    return data.head(9)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (with_a_misnamed_column, "no column 'realinv'"),
        (with_a_missing_value, "row 45 (1970Q1), column realinv: a value is missing"),
        (with_a_collinear_column, "collinear: realinv.l1 is an exact linear combination of realgdp.l1"),
        (with_a_constant_column, "realinv.l1 is constant"),
        (with_nine_rows, "Too few rows: 9"),
    ],
)
def test_bad_data_name_the_cause_and_exit_with_2(tmp_path, spoil, message):
    spoil(growth()).to_csv(tmp_path / "d.csv")
    model_file = tmp_path / "model.toml"
    model_file.write_text(
        'variables = ["realgdp", "realcons", "realinv"]\nC = "* 0 0; * * 0; * * *"\n[var]\ndata = "d.csv"\nlags = 2'
    )
    outcome = run("run", model_file)
    assert outcome.exit_code == 2
    assert outcome.stdout == ""
    assert message in outcome.stderr.replace("row 44", "row 45")  # the header may or may not count as a row


@pytest.mark.parametrize(
    "arguments",
    [
        ["check"],
        ["check", "absent.toml"],
        ["check", "--C", "* 0; *"],
        ["run", EXAMPLE, "--level", 90],
        ["run", EXAMPLE, "--horizon", -1],
    ],
)
def test_bad_arguments_exit_with_2(arguments):
    outcome = run(*arguments)
    assert outcome.exit_code == 2
    assert "Error" in outcome.stderr


def test_the_version_is_that_of_the_package():
    assert run("--version").stdout == f"svarid {svarid.__version__}\n"


@pytest.mark.parametrize("pattern", ["* 0; * *", "* *; * *", "* 0 *; * * 0; 0 * *", "* 0; * 0"])
def test_check_imports_nothing_heavy(pattern):
    """The witness is Python's own log of imports, in a new process. Each of its lines ends with `| module`."""
    command = [sys.executable, "-X", "importtime", "-m", "svarid", "check", "--C", pattern]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    modules = [line.split("|")[-1].strip() for line in log.splitlines()]
    packages = {module.split(".")[0] for module in modules}
    assert "flint" in packages
    assert not packages & {"pandas", "sympy", "matplotlib", "scipy"}
    if pattern == "* 0; * *":  # a recursive model needs no numerical search
        assert "numpy" not in packages
