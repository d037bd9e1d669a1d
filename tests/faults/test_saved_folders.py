"""A saved folder is of one run, or says that it is not; and saving never overwrites a file of the user's.

A folder's manifest holds a digest of each file that svarid wrote. The folders of the first two releases, which are
stored in tests/release, have no manifest, so their files can only be checked against each other. Most tests start from
`results`, the folder of an earlier run with one lag, and save `later_fit`, which has two, over it.
"""

import errno
import json
import os
import shutil
import warnings
from itertools import count

import pandas as pd
import pytest

import svarid
from svarid import DataError, SvaridWarning
from svarid.analysis.outputs import folder
from svarid.analysis.outputs.files import write_files
from witnesses import ROOT, run

RELEASES = ROOT / "tests" / "release"
FIRST_RELEASE = RELEASES / "057b180" / "saved"
SECOND_RELEASE = RELEASES / "82f5356" / "saved" / "supply-and-demand"
RECURSIVE = svarid.Model(C="* 0; * *", variables=["infl", "tbilrate"])
NOTE = b"# my note\n"

pytestmark = pytest.mark.filterwarnings("error:.*(changed since|you wrote or changed)")


@pytest.fixture(scope="module", autouse=True)
def quick_pictures():
    """Drawing is slow. These stand-ins differ from save to save, as the pictures of two runs do."""
    serial_numbers = count()

    def numbered_pictures(figures):
        return {f"{figure.name}.png": b"%d" % next(serial_numbers) for figure in figures}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folder, "_pictures", numbered_pictures)
        yield


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory, quick_pictures):
    """The folder of a fit with one lag, saved with a forecast."""
    path = tmp_path_factory.mktemp("earlier")
    svarid.fit(RECURSIVE, "svarid:us-macro", lags=1, sample=["1990Q2", ""]).save(path, 2, forecast=2, bands="delta")
    return path


@pytest.fixture(scope="module")
def later_fit():
    """A fit with two lags and as many observations as the earlier run, so that its tables have the same shapes."""
    return svarid.fit(RECURSIVE, "svarid:us-macro", lags=2, sample=["1990Q1", ""])


@pytest.fixture(scope="module")
def later_run(tmp_path_factory, later_fit, quick_pictures):
    """The folder of the later fit, saved where there was nothing before."""
    path = tmp_path_factory.mktemp("later")
    later_fit.save(path, 2, bands="delta")
    return path


@pytest.fixture
def results(tmp_path, earlier_run):
    """A copy of the earlier run's folder, which a test may change."""
    return copied(earlier_run, tmp_path / "results")


def copied(source, target):
    """Copy a folder and return the copy. All its files get one time, so that an edit can't be told by the clock."""
    shutil.copytree(source, target)
    for path in target.iterdir():
        os.utime(path)
    return target


def contents(path):
    """Return the bytes of each file in a folder, by its name."""
    return {file.name: file.read_bytes() for file in path.iterdir()}


def append(path, text):
    path.write_bytes(path.read_bytes() + text)


def test_a_save_that_is_killed_at_any_step_is_noticed_and_then_mended(results, later_fit, later_run, monkeypatch):
    """A kill leaves the folder as it is at that moment, so a copy is taken before each rename."""
    replace = os.replace
    moments = []

    def copy_and_replace(source, target):
        moment = results.with_name(f"moment-{len(moments)}")
        shutil.copytree(results, moment)
        moments.append(moment)
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copy_and_replace)
        later_fit.save(results, 2, bands="delta")

    before, *between, after = moments
    assert svarid.load_result(before).lags == 1
    assert svarid.load_result(after).lags == 2
    for moment in between:
        with pytest.raises(DataError, match="mix of two runs"):
            svarid.load_result(moment)
    shown = run("show", between[3])
    assert shown.exit_code == 2
    assert "Save the result again" in shown.stderr

    for moment in (between[0], between[5], between[-1]):
        assert list(moment.glob(".svarid-*"))  # the temporary files that the kill left
        later_fit.save(moment, 2, bands="delta")
        assert contents(moment).keys() == contents(later_run).keys()
        assert svarid.load_result(moment).lags == 2


def test_a_full_disk_changes_nothing(results, later_fit, monkeypatch):
    before = contents(results)
    replace = os.replace

    def fail_at_the_summary(source, target):
        if target.name == "summary.txt":
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", fail_at_the_summary)
    with pytest.raises(DataError, match=r"Free some space.*No file was changed"):
        later_fit.save(results, 2, bands="delta")
    assert contents(results) == before


def test_abandoned_temporary_files_go_and_those_of_a_write_under_way_stay(tmp_path, monkeypatch):
    (tmp_path / ".svarid-0123456789ab.part").write_text("left by an earlier release")
    (tmp_path / ".svarid-notes.part").write_text("mine")
    replace = os.replace

    def let_another_write_first(source, target):
        if target.name == "first":
            write_files({tmp_path / "second": b"2"})
        replace(source, target)

    monkeypatch.setattr(os, "replace", let_another_write_first)
    write_files({tmp_path / "first": b"1"})
    assert contents(tmp_path) == {"first": b"1", "second": b"2", ".svarid-notes.part": b"mine"}


@pytest.mark.parametrize("name", ["result.json", "irf.csv", "fevd.csv", "B.csv", "parameters.csv", "history.csv"])
def test_a_file_of_another_run_is_noticed(results, later_run, name):
    shutil.copy(later_run / name, results)
    with pytest.raises(DataError, match=name):
        svarid.load_result(results)


@pytest.mark.parametrize("source", ["today", FIRST_RELEASE, SECOND_RELEASE], ids=["today", "first", "second"])
def test_a_table_that_is_cut_short_is_noticed_and_the_rest_opens_without_it(tmp_path, earlier_run, source):
    if source == "today":
        source = earlier_run
    results = copied(source, tmp_path / "results")
    tables = [path for path in results.glob("*.csv") if path.name != "sample.csv"]
    for path in tables:
        whole = path.read_bytes()
        without_last_row = whole[: whole.rindex(b"\n", 0, -1) + 1]
        without_last_cell = whole[: whole.rindex(b",") + 1]
        for kept in (b"", without_last_row, without_last_cell):
            path.write_bytes(kept)
            with pytest.raises(DataError, match=f"{path.name}.*move it out"):
                svarid.load_result(results)
        path.unlink()
    saved = svarid.load_result(results)
    assert saved.irf.values.any()
    with pytest.raises(DataError, match="is missing"):
        _ = saved.tables


@pytest.mark.parametrize("source", [FIRST_RELEASE, SECOND_RELEASE], ids=["first", "second"])
def test_other_numbers_are_noticed_without_digests(tmp_path, source):
    results = copied(source, tmp_path / "results")
    table = pd.read_csv(results / "irf.csv")
    table.assign(upper=1.01 * table["upper"]).to_csv(results / "irf.csv", index=False)
    with pytest.raises(DataError, match="other values in the column 'upper'"):
        svarid.load_result(results)


@pytest.mark.parametrize("name", ["shocks.csv", "history.csv"])
def test_another_runs_shocks_or_history_are_noticed_without_digests(results, later_run, name):
    (results / "svarid-manifest.json").unlink()
    assert svarid.load_result(results).lags == 1
    shutil.copy(later_run / name, results)
    with pytest.raises(DataError, match=r"doesn't follow from shocks\.csv"):
        svarid.load_result(results)


@pytest.mark.parametrize("key", ["impact_se", "long_run", "xi", "irf_se", "structural_lags", "structural_terms"])
def test_a_misshapen_array_is_noticed(tmp_path, key):
    record = json.loads((SECOND_RELEASE / "result.json").read_bytes())
    del record[key][-1]
    (tmp_path / "result.json").write_text(json.dumps(record))
    with pytest.raises(DataError, match="wrong shape"):
        svarid.load_result(tmp_path)


def test_tables_that_are_read_after_another_save_are_not_mixed_in(results, later_fit):
    saved = svarid.load_result(results)
    later_fit.save(results, 2, bands="delta")
    with pytest.raises(DataError, match="doesn't belong"):
        _ = saved.tables


def test_ordinary_changes_never_lock_the_user_out(results):
    expected = svarid.load_result(results).to_dict()
    (results / "irf.png").unlink()
    for path in results.glob("*.csv"):  # as git does on Windows
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert svarid.load_result(results).to_dict() == expected

    append(results / "model.toml", NOTE)
    (results / "result.json").write_text(json.dumps(expected, indent=4))
    table = pd.read_csv(results / "irf.csv").assign(remark="seen")  # saved again as Excel does in Germany
    table.to_csv(results / "irf.csv", index=False, float_format="%.6g", encoding="utf-8-sig", sep=";", decimal=",")
    with pytest.warns(SvaridWarning, match=r"changed since they were saved: irf.csv, result.json, model.toml"):
        saved = svarid.load_result(results)
    assert saved.to_dict() == expected
    assert saved.refit().lags == 1
    pd.testing.assert_frame_equal(saved.tables["irf"], table, rtol=1e-5)
    shown = run("show", results)
    assert shown.exit_code == 0
    assert shown.stderr.startswith("Warning: These files")


def test_an_earlier_runs_files_go_unless_they_were_changed(results, later_fit):
    append(results / "forecast.png", NOTE)
    (results / "notes.txt").write_bytes(NOTE)
    written = {path.name for path in later_fit.save(results, 2, bands="delta")}
    assert contents(results).keys() == written | {"forecast.png", "notes.txt"}


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("model.toml", "changed"),
        ("sample.csv", "changed"),
        ("summary.txt", "changed"),
        ("irf.png", "changed"),
        ("irf.csv", "written"),
        ("result.json", "written"),
    ],
)
def test_a_file_of_the_users_is_never_overwritten(results, later_fit, name, how):
    """The user has "changed" a file that svarid saved, or has "written" one of that name in an empty folder."""
    if how == "written":
        shutil.rmtree(results)
        results.mkdir()
        (results / name).touch()
    append(results / name, NOTE)
    users_content = (results / name).read_bytes()
    for _ in range(2):  # the second save replaces the first one's "saved-" file, and adds no other
        with pytest.warns(SvaridWarning, match=f"left as they are: {name}.*saved-{name}") as caught:
            later_fit.save(results, 2, bands="delta")
    assert caught[0].filename == __file__
    assert (results / name).read_bytes() == users_content
    assert not list(results.glob("saved-2-*"))
    saved = svarid.load_result(results)
    assert saved.lags == saved.refit().lags == 2
    assert saved.tables["irf"]["value"].tolist() == pytest.approx(later_fit.irf(2).values.ravel())


def test_an_edited_model_keeps_its_sample_and_so_does_an_edited_spare(results, later_fit):
    """The spare is saved-model.toml, under which svarid saves the model when model.toml is the user's."""
    append(results / "model.toml", NOTE)
    rerun = run("run", results / "model.toml", "--out", results)
    assert rerun.exit_code == 0
    assert "Warning" not in rerun.stderr

    append(results / "saved-model.toml", NOTE)
    before = {name: content for name, content in contents(results).items() if "model" in name or "sample" in name}
    with pytest.warns(SvaridWarning, match="saved-2-model.toml"):
        later_fit.save(results, 2, bands="delta")
    assert len(before) == 4
    assert before.items() <= contents(results).items()
    assert svarid.load_result(results).refit().lags == 2


def test_the_users_sample_beside_a_covariance_fit_stays(tmp_path, later_fit):
    svarid.fit(RECURSIVE, covariance=[[1, 0.2], [0.2, 1]], nobs=50).save(tmp_path)
    (tmp_path / "sample.csv").write_bytes(NOTE)
    with pytest.warns(SvaridWarning, match="saved-sample.csv"):
        later_fit.save(tmp_path, 2, bands="delta")
    assert (tmp_path / "sample.csv").read_bytes() == NOTE
    assert svarid.load_result(tmp_path).refit().lags == 2


def test_a_damaged_manifest_is_named_and_a_new_save_mends_it(results, later_fit):
    append(results / "svarid-manifest.json", NOTE)
    with pytest.raises(DataError, match=r"svarid-manifest.json is damaged"):
        svarid.load_result(results)
    with warnings.catch_warnings(action="ignore"):  # the stand-ins are not known for pictures of svarid's
        later_fit.save(results, 2, bands="delta")
    assert svarid.load_result(results).lags == 2
    assert (results / "earlier-svarid-manifest.json").read_bytes().endswith(NOTE)


@pytest.mark.parametrize("source", [FIRST_RELEASE, SECOND_RELEASE], ids=["first", "second"])
def test_a_released_folder_is_saved_to_again_under_the_usual_names(tmp_path, later_fit, later_run, source):
    results = copied(source, tmp_path / "results")
    later_fit.save(results, 2, bands="delta")
    current_names = {name for name in contents(results) if not name.startswith("earlier-")}
    assert current_names == contents(later_run).keys()
    for name in ("irf.csv", "summary.txt"):
        assert (results / name).read_bytes() == (later_run / name).read_bytes()
    assert svarid.load_result(results).refit().lags == 2


def file_names_only(parameter):
    """Keep paths and bytes out of a test's name."""
    return parameter if isinstance(parameter, str) else ""


@pytest.mark.parametrize(
    ("source", "name", "old", "new", "kept_as"),
    [
        (FIRST_RELEASE, "summary.txt", b"the delta method.\n", b"the delta method.\nAsk about this.\n", "summary.txt"),
        (FIRST_RELEASE, "summary.txt", b"Conventions", b"Conventions (check)", "earlier-summary.txt"),
        (FIRST_RELEASE, "irf.csv", b"0.655176", b"0.655177", "irf.csv"),
        (FIRST_RELEASE, "irf.pdf", b"%%EOF\n", b"%%EOF\nan annotation\n%%EOF\n", "irf.pdf"),
        (SECOND_RELEASE, "model.toml", b"lags = 4", b"lags = 6", "model.toml"),
        (SECOND_RELEASE, "model.toml", b"[var]", b"# try this\n[var]", "model.toml"),
        (SECOND_RELEASE, "sample.csv", b"2710.349", b"2710.35", "earlier-sample.csv"),
    ],
    ids=file_names_only,
)
def test_a_change_in_a_released_folder_is_never_lost(tmp_path, later_fit, source, name, old, new, kept_as):
    results = copied(source, tmp_path / "results")
    edited = (results / name).read_bytes().replace(old, new)
    assert new in edited
    (results / name).write_bytes(edited)
    with warnings.catch_warnings(action="ignore"):
        later_fit.save(results, 2, bands="delta")
    assert (results / kept_as).read_bytes() == edited


def test_in_a_released_folder_a_file_that_was_modified_later_is_the_users(tmp_path, later_fit):
    results = copied(SECOND_RELEASE, tmp_path / "results")
    a_minute_later = (results / "result.json").stat().st_mtime + 60
    os.utime(results / "sample.csv", (a_minute_later, a_minute_later))
    with pytest.warns(SvaridWarning, match="left as they are: sample.csv"):
        later_fit.save(results, 2, bands="delta")
    assert (results / "sample.csv").read_bytes() == (SECOND_RELEASE / "sample.csv").read_bytes()


def test_a_folder_that_an_earlier_release_has_saved_over_opens(results):
    """That release knows of no manifest, and so leaves behind one that is older than the files."""
    os.utime(results / "svarid-manifest.json", (0, 0))
    for path in SECOND_RELEASE.iterdir():
        shutil.copy(path, results)
    assert svarid.load_result(results).refit().variables == ("realgdp", "unemp")


def test_an_annotated_figure_of_a_report_stays(tmp_path):
    svarid.write_report(RECURSIVE, tmp_path / "paper.tex")
    append(tmp_path / "paper-pattern.pdf", b"an annotation\n%%EOF\n")
    svarid.write_report(RECURSIVE, tmp_path / "paper.tex")
    assert b"an annotation" in (tmp_path / "paper-pattern.pdf").read_bytes()
