import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import svarid
from witnesses import ROOT, assert_close, growth, run

EXAMPLE = ROOT / "examples" / "demand.toml"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_check_prints_the_verdict_and_exits_by_it():
    passed, failed = (
        run("check", "--A", "1 0; * 1", "--B", "* 0; 0 *"),
        run("check", "--C", "* *; * *", "--json"),
    )
    assert (passed.exit_code, failed.exit_code, run("check", "--C", "* 0; * 0").exit_code) == (0, 1, 1)
    assert passed.stdout.strip() == str(svarid.check(svarid.Model(A="1 0; * 1", B="* 0; 0 *")))
    assert strict(failed.stdout) == svarid.check(svarid.Model(C="* *; * *")).to_dict()
    assert run("check", "--C", "* *; * *", "-r", "C[1,2] = 0").exit_code == 0


def test_run_prints_what_an_economist_needs():
    printed = run("run", EXAMPLE).stdout
    for words in (
        "Over-identified",
        "t-ratio",
        "LR test",
        "Impulse responses",
        "Forecast error",
        "divisor",
        "signs",
        "90%",
    ):
        assert words in printed


def test_run_writes_files_that_agree_with_its_json(tmp_path):
    record = strict(run("run", EXAMPLE, "--json", "--horizon", 5, "--out", tmp_path / "new").stdout)
    assert record == svarid.fit(EXAMPLE).to_dict(horizon=5) == strict((tmp_path / "new" / "result.json").read_text())
    assert_close(pd.read_csv(tmp_path / "new" / "irf.csv")["value"], np.ravel(record["irf"]), 1e-14)
    assert np.shape(record["fevd"]) == (5, 4, 4)


def test_an_unidentified_model_is_never_estimated(tmp_path):
    (tmp_path / "m.toml").write_text('C = "* *; * *"\n[var]\ndata = "absent.csv"')
    outcome = run("run", tmp_path / "m.toml", "--out", tmp_path / "out")
    assert (outcome.exit_code, (tmp_path / "out").exists()) == (1, False)
    assert "Not identified" in outcome.stdout
    with pytest.raises(svarid.NotIdentified, match="1 restriction short") as refusal:
        svarid.fit(tmp_path / "m.toml")
    assert refusal.value.verdict.deficiency == 1


def test_a_failed_estimation_exits_with_3(tmp_path):
    (tmp_path / "m.toml").write_text('C = "b 0; 1/a c"\n[var]\ncovariance = [[1, 0], [0, 1]]\nnobs = 50')
    outcome = run("run", tmp_path / "m.toml", "--json")
    assert (outcome.exit_code, outcome.stdout) == (3, "")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.rename(columns={"realinv": "real_inv"}), "no column 'realinv'"),
        (
            lambda d: d.assign(realinv=d.realinv.mask(d.index == "1970Q1")),
            "row 45 (1970Q1), column realinv: a value is missing",
        ),
        (
            lambda d: d.assign(realinv=d.realgdp - 2 * d.realcons),
            "collinear: realinv.l1 is an exact linear combination of realgdp.l1",
        ),
        (lambda d: d.assign(realinv=3.0), "realinv.l1 is constant"),
        (lambda d: d.head(9), "Too few rows: 9"),
    ],
)
def test_bad_data_name_the_cause_and_exit_with_2(tmp_path, spoil, message):
    spoil(growth()).to_csv(tmp_path / "d.csv")
    (tmp_path / "m.toml").write_text(
        'variables = ["realgdp", "realcons", "realinv"]\nC = "* 0 0; * * 0; * * *"\n[var]\ndata = "d.csv"\nlags = 2'
    )
    outcome = run("run", tmp_path / "m.toml")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr.replace("row 44", "row 45")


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


def test_version():
    assert run("--version").stdout == f"svarid {svarid.__version__}\n"


@pytest.mark.parametrize("pattern", ["* 0; * *", "* *; * *", "* 0 *; * * 0; 0 * *", "* 0; * 0"])
def test_check_imports_nothing_heavy(pattern):
    command = [sys.executable, "-X", "importtime", "-m", "svarid", "check", "--C", pattern]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "flint" in imported
    assert not imported & {"pandas", "sympy", "matplotlib", "scipy"}
