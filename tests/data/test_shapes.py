"""Long files, grids and mixed frequencies, in random forms and as agencies lay them out. All values are simulated."""

import csv
import io
import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from scipy.io import savemat

import svarid
from svarid import DataError, Model
from svarid.model import limits
from witnesses import run

SPELLINGS = {"Y": ["%Y"], "Q": ["%Y-Q%q", "%YQ%q", "%Y Q%q"], "M": ["%Y-%m", "%YM%m", "%Y %b", "%Y-%m-01"]}


def series(unit="Q", rows=24, names=("AT", "DE", "FR"), seed=0):
    index = pd.period_range("1995", periods=rows, freq=unit)
    return pd.DataFrame(np.random.default_rng(seed).normal(100, 30, (rows, len(names))).round(2), index, list(names))


def written(path, rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    path.write_text(stream.getvalue(), encoding="utf-8")
    return path


def assert_same(found, frame):
    assert list(map(str, found.index)) == list(map(str, frame.index))
    np.testing.assert_array_equal(found[list(frame)], frame)


def long_rows(frame, dates, pick):
    columns = {"STRUCTURE": "dataflow", "LAST UPDATE": "14/04/23 23:00:00", "unit": None, "geo": None, "Country": None}
    columns |= {pick(["TIME_PERIOD", "date", "TIME"]): None, pick(["OBS_VALUE", "Value", "amount"]): None}
    rows = [
        [
            "dataflow",
            columns["LAST UPDATE"],
            unit,
            name,
            f"Land of {name}",
            date,
            value * factor,
            pick(["", "", "p"]),
            "3",
        ]
        for unit, factor in (("LEVEL", 1), ("HALF", 0.5))
        for name in frame
        for date, value in zip(dates, frame[name])
        if value == value
    ]
    rows = pick(
        [rows, sorted(rows, key=lambda row: dates.index(row[5])), rows[::-1], sorted(rows, key=lambda row: row[6])]
    )
    return [[*columns, "OBS_FLAG", "DECIMALS"], *rows], {"where": {"unit": "LEVEL"}}


def wide_rows(frame, dates, pick):
    labels = [["Annual"] * 3, [f"Land of {name}" for name in frame], ["628"] * 3, list(frame), ["1", "2", "3"]]
    header, flag = ["Frequency", "Reference area", "UNIT", "Code", "Line"], pick(["", " p", " (e)", "*"])
    cells = [[pick([":", ".....", ": c"]) if own != own else f"{own}{flag}" for own in frame[name]] for name in frame]
    rows = [header + dates, *([own[k] for own in labels] + cells[k] for k in range(3))]
    return pick([[], [["Table 1"], ["Updated", "2020-03-01"]]]) + rows + pick([[], [["Note: simulated"]]]), {}


def tall_rows(frame, dates, pick):
    above = [["Title", *(f"Land of {name}" for name in frame)], ["Series ID", *frame], ["Decimals", 2, 2, 2]]
    above += [["Published", *["2020-03-01"] * 3], ["Format", *["P1D"] * 3], ["First", "1995-01", "1995-02", "1995-03"]]
    rows = [[date, *values] for date, values in zip(dates, frame.astype(object).fillna("").to_numpy())]
    years = [[year, 1.5, 2.5, 3.5] for year in sorted({*frame.index.year})] if frame.index.freqstr[0] != "Y" else []
    return above + (pick([[], years]) if not dates[0].endswith("-01-01") else []) + rows, {}


@pytest.mark.parametrize("seed", range(150))
def test_random_layouts_read_back(seed, tmp_path):
    generator = np.random.default_rng(seed)

    def pick(options):
        return options[generator.integers(len(options))]

    frame = series(unit := pick("YQM"), int(generator.integers(26, 40)), seed=seed)
    frame.iloc[: generator.integers(3), 1] = np.nan
    rows, settings = pick([long_rows, wide_rows, tall_rows])(
        frame, list(frame.index.strftime(pick(SPELLINGS[unit]))), pick
    )
    assert_same(svarid.read_data(written(tmp_path / "a.csv", rows, pick(",;\t")), **settings), frame)


QUARTERS, MONTHS, YEARS = series(), series("M"), series("Y")
CELLS = [(name, period, value) for name in MONTHS for period, value in MONTHS[name].items()]
NAMES_OF_MONTHS = list(MONTHS.index[:12].strftime("%b"))
STYLES = {
    "years across, with a comma at the end": (
        [
            ["Data Source", "Indicators", ""],
            ["Last Updated Date", "2024-01-01", ""],
            ["Country Name", "Country Code", "Indicator Name", *YEARS.index, ""],
        ]
        + [[f"Land of {name}", name, "GDP (current US$)", *YEARS[name], ""] for name in YEARS],
        YEARS,
    ),
    "years with their codes": (
        [["Series Name", "Country Code", *(f"{year} [YR{year}]" for year in YEARS.index)]]
        + [["GDP", name, *YEARS[name]] for name in YEARS],
        YEARS,
    ),
    "a label after the years": (
        [["WEO Country Code", "ISO", "Units", *YEARS.index, "Estimates Start After"]]
        + [[122 + k, name, "Billions", *YEARS[name], 2015 + k] for k, name in enumerate(YEARS)],
        YEARS,
    ),
    "a column of flags beside each year": (
        [["TIME", *(cell for year in YEARS.index for cell in (year, ""))], ["GEO (Labels)"]]
        + [[name, *(cell for value in YEARS[name] for cell in (value, "p"))] for name in YEARS],
        YEARS,
    ),
    "vectors and coordinates": (
        [["REF_DATE", "GEO", "DGUID", "UOM_ID", "VECTOR", "COORDINATE", "VALUE", "STATUS", "DECIMALS"]]
        + [
            [period, name, f"2016A{name}", 17, f"v41{name}", f"{ord(name[0])}.1", value, "", 1]
            for name, period, value in CELLS
        ],
        MONTHS,
    ),
    "codes beside their titles": (
        [["REF_AREA", "Reference area", "TIME_PERIOD", "Time period", "OBS_VALUE", "Observation value", "UNIT_MULT"]]
        + [[name, f"Land of {name}", period, "", value, "", 6] for name, period, value in CELLS],
        MONTHS,
    ),
    "a thirteenth month": (
        [["series_id", "year", "period", "value", "footnote_codes"]]
        + [[name, period.year, f"M{period.month:02}", value, ""] for name, period, value in CELLS]
        + [[name, year, "M13", 1.5, ""] for name in MONTHS for year in (1995, 1996)],
        MONTHS,
    ),
    "a grid for each series": (
        [["Series ID", "Year", *NAMES_OF_MONTHS, "Annual"]]
        + [[name, year, *MONTHS.loc[year, name], 1.5] for name in MONTHS for year in ("1995", "1996")],
        MONTHS,
    ),
    "a grid of quarters": (
        [
            ["Year", "Qtr1", "Qtr2", "Qtr3", "Qtr4"],
            *([year, *QUARTERS.loc[str(year), "AT"]] for year in range(1995, 2001)),
        ],
        QUARTERS[["AT"]].set_axis(["value"], axis=1),
    ),
    "years and months in characters": (
        [
            ["", *MONTHS],
            *([f"{period.year}年{period.month}月", *own] for period, own in zip(MONTHS.index, MONTHS.to_numpy())),
        ],
        MONTHS,
    ),
    "years and months with no heading": (
        [
            ["Prices"],
            ["", "", *MONTHS],
            *([p.year, p.strftime("%B"), *own] for p, own in zip(MONTHS.index, MONTHS.to_numpy())),
        ],
        MONTHS,
    ),
    "years above quarters": (
        [["Line", "", *QUARTERS.index.year], ["Line", "", *QUARTERS.index.strftime("Q%q")]]
        + [[k, name, *QUARTERS[name]] for k, name in enumerate(QUARTERS, 1)],
        QUARTERS,
    ),
    "dates beside each series": (
        [
            ["date", "AT", "date", "DE"],
            *zip(QUARTERS.index[:20], QUARTERS["AT"], QUARTERS.index[4:], QUARTERS["DE"][4:]),
        ],
        pd.concat([QUARTERS["AT"][:20], QUARTERS["DE"][4:]], axis=1),
    ),
    "a second table below": (
        [
            ["", *MONTHS],
            *([p.strftime("%Y%m"), *own] for p, own in zip(MONTHS.index, MONTHS.to_numpy())),
            ["Annual"],
            ["", *MONTHS],
            [1995, 1, 2, 3],
        ],
        MONTHS,
    ),
    "fiscal years": (
        [
            ["FY", *YEARS],
            *([f"{p.year}/{(p.year + 1) % 100:02}", *own] for p, own in zip(YEARS.index, YEARS.to_numpy())),
        ],
        YEARS,
    ),
    "frequencies mixed along a row": (
        [["Code", 1995, 1996, *QUARTERS.index], *([name, 1.5, 2.5, *QUARTERS[name]] for name in QUARTERS)],
        QUARTERS,
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_agencies_styles(style, tmp_path):
    rows, frame = STYLES[style]
    assert_same(svarid.read_data(written(tmp_path / "a.csv", rows)), frame)


def test_frequency_and_where_choose_and_a_series_answers_to_its_labels(tmp_path):
    rows = [["geo", "Country", "date", "value"]]
    rows += [
        [name, f"Land of {name}", *cell]
        for frame in (YEARS, QUARTERS)
        for name in frame
        for cell in frame[name].items()
    ]
    path = written(tmp_path / "a.csv", rows)
    assert_same(svarid.read_data(path, frequency=1, where={"GEO": ["DE", "FR"]}), YEARS[["DE", "FR"]])
    model = Model(C="* 0; * *", lags=1)
    found = svarid.fit(model, path, variables=["land of de", "fr"], rename={"fr": "Land of FR"})
    np.testing.assert_allclose(found.B, svarid.fit(model, QUARTERS[["DE", "FR"]]).B)
    assert svarid.fit(Model(C="*", variables=["DE"], lags=1), path, where={"geo": "DE"}).nobs == 23
    assert re.search(r"geo +3 +AT, DE, FR", run("data", path).stdout)
    for keys, message in (
        ({"where": {"geo": "DR"}}, "never 'DR'"),
        ({"where": {"gep": "DE"}}, "Did you mean 'geo'"),
        ({"frequency": 12}, "has 1, 4"),
    ):
        with pytest.raises(DataError, match=message):
            svarid.read_data(path, **keys)


EVENTS = pd.to_datetime("1995-01-03") + pd.to_timedelta(np.cumsum([0, 17, 3, 80, 41, 9, 150, 33, 5, 61, 97, 20]), "D")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["date", "a"], *zip(EVENTS.date, np.ones(12))], None),
        ([["date", "a"], ["1995Q1", 1.5], ["1995Q2", "2.5v"], ["1995Q3", 3.5]], [1.5, 2.5, 3.5]),
        ([["date", "a"], ["1995Q1", 1.5], ["1995Q2", "secret"], ["1995Q3", 3.5]], [1.5, np.nan, 3.5]),
        ([["date", "a"], ["1995Q1", 1.5], ["1995-05-01", 2.5], ["1995Q3", 3.5], ["1995Q4", 4.5]], [1.5, 2.5, 3.5, 4.5]),
        ([["date", "a"], ["1995Q1", 1.5], ["1995Q2", 2.5], ["1995Q4", 3.5], ["1996Q1", 4.5]], [1.5, 2.5, 3.5, 4.5]),
        (
            [["date", "id", "a"], *([q, name, k + 0.5] for name in "xyy" for k, q in enumerate(QUARTERS.index[:3]))],
            [0.5, 1.5, 2.5],
        ),
    ],
    ids=["events", "a flag", "a mark", "a stray date", "a gap", "a series twice"],
)
def test_following_a_refusals_advice_gives_the_table(rows, expected, tmp_path):
    with pytest.raises(DataError) as refusal:
        svarid.read_data(path := written(tmp_path / "a.csv", rows))
    setting = r'\w+ = (?:\{.*?\}|\[.*?\]|"\w+"|\w+)'
    advice = re.search(rf"{setting}(?: and {setting})?", str(refusal.value))[0]
    found = svarid.read_data(path, **tomllib.loads(advice.replace(" and ", "\n")))
    expected = pd.Series(1, EVENTS).resample("MS").sum() if "sum" in advice else expected
    np.testing.assert_array_equal(found["a"], expected)


def test_a_repeated_name_fails_only_where_it_is_used(tmp_path):
    QUARTERS.set_axis(["a", "b", "a"], axis=1).to_csv(path := tmp_path / "a.csv")
    assert svarid.fit(Model(C="*", variables=["b"], lags=1), path).nobs == 23
    with pytest.raises(DataError, match=r'rename = \{ x = "a#2" \}'):
        svarid.fit(Model(C="*", variables=["a"], lags=1), path)
    np.testing.assert_array_equal(svarid.read_data(path, rename={"x": "a#2"})["x"], QUARTERS["FR"])


def test_transpose_settles_an_undated_table(tmp_path):
    path = written(tmp_path / "a.csv", [[name, *QUARTERS[name][:5]] for name in QUARTERS])
    np.testing.assert_array_equal(svarid.read_data(path, transpose=True)[list(QUARTERS)], QUARTERS[:5])


def test_a_pivot_past_the_cell_limit_is_refused(tmp_path, monkeypatch):
    days = pd.date_range("2000-01-01", periods=300).date
    path = written(
        tmp_path / "a.csv", [["id", "date", "value"], *([f"s{k // 3}", days[k % 300], 1.5] for k in range(600))]
    )
    monkeypatch.setattr(limits, "CELLS", 5000)
    with pytest.raises(DataError, match=r'200 series over 300 periods .* where = \{ id = "s0" \}'):
        svarid.read_data(path)


def test_the_sheet_with_regular_dates_is_read_and_errors_list_the_others(tmp_path):
    book = Workbook()
    sheets = {
        "Structure": [["Time", year] for year in range(1995, 2020)],
        "Events": [["date", "a"], *zip(EVENTS, range(12))],
    }
    for name, own in (("Old", QUARTERS * 2), ("Data", QUARTERS)):
        sheets[name] = [["date", *own], *([str(period), *row] for period, row in zip(own.index, own.to_numpy()))]
    for name, rows in sheets.items():
        list(map(book.create_sheet(name).append, rows))
    book["Old"].sheet_state = "hidden"
    book["Data"]["D25"] = "=D24+1"
    book.save(path := tmp_path / "a.xlsx")
    with pytest.warns(svarid.SvaridWarning, match="formulas have no stored value"):
        assert_same(svarid.read_data(path), QUARTERS[["AT", "DE"]])
    with pytest.raises(DataError, match=r"irregular.* Old, Data"):
        svarid.read_data(path, sheet="Events")


def test_days_are_counted_from_the_workbooks_own_epoch(tmp_path):
    book = Workbook()
    book.epoch, days = CALENDAR_MAC_1904, (QUARTERS.index.to_timestamp() - pd.Timestamp("1904-01-01")).days
    list(map(book.active.append, [["date", "AT"], *zip(days, QUARTERS["AT"])]))
    book.save(tmp_path / "a.xlsx")
    assert_same(svarid.read_data(tmp_path / "a.xlsx"), QUARTERS[["AT"]])


def ods(path, rows):
    spaces = " ".join(
        f'xmlns:{own}="urn:oasis:names:tc:opendocument:xmlns:{own}:1.0"' for own in ("office", "table", "text")
    )
    table = f'<table:table table:name="s">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return path


def test_other_formats_read_back(tmp_path):
    def cell(own):
        kind = f'"string" office:string-value="{own}"' if isinstance(own, str) else f'"float" office:value="{own}"'
        return f"<table:table-cell office:value-type={kind}/>"

    dated = QUARTERS.rename(index=str).rename_axis("date").reset_index()
    ods(
        tmp_path / "a.ods",
        "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [dated, *dated.to_numpy()]),
    )
    years = 1995 + np.arange(24) / 4
    savemat(tmp_path / "a.mat", {"time": years, "p": 4, **QUARTERS}, do_compression=True)
    savemat(tmp_path / "b.mat", {"y": np.column_stack([years, QUARTERS]), "names": np.array(list(dated), dtype=object)})
    savemat(
        tmp_path / "c.mat",
        {"data": {"date": [own.to_timestamp().toordinal() + 366 for own in QUARTERS.index], **QUARTERS}},
    )
    rdata.write_rds(tmp_path / "a.rds", dated.astype({"date": "category"}), compression="xz")
    rdata.write_rda(
        tmp_path / "a.RData", {"note": "text", "frame": dated.astype({"date": "category"})}, compression="bzip2"
    )
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Metadata.csv", "code,note\nAT,simulated\n")
        archive.writestr("data.csv", dated.to_csv(index=False))
    (tmp_path / "a.dat").write_text("<1995 1/4>\n" + QUARTERS.to_string(index=False))
    for path in tmp_path.iterdir():
        assert_same(svarid.read_data(path), QUARTERS)


def test_limits_hold_in_the_other_formats(tmp_path, monkeypatch):
    row = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    ods(tmp_path / "a.ods", f'<table:table-row table:number-rows-repeated="900000">{row}</table:table-row>')
    savemat(tmp_path / "a.mat", {"s": {"x": np.zeros(2**19)}}, do_compression=True)
    rdata.write_rds(tmp_path / "a.rds", np.zeros(2**19), compression="bzip2")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    for path in tmp_path.iterdir():
        with pytest.raises(DataError, match="than the limit"):
            svarid.read_data(path)


def test_weeks_keep_their_day_and_weekends_with_no_values_go(tmp_path):
    values = np.random.default_rng(0).standard_normal(120)
    pd.Series(values, pd.date_range("2021-01-01", periods=120, freq="W-FRI"), name="a").to_csv(tmp_path / "a.csv")
    assert "weekly, 2021-01-01 to" in run("data", tmp_path / "a.csv").stdout
    daily = pd.Series(values, pd.date_range("2021-01-04", periods=120), name="a")
    assert svarid.fit(Model(C="*", lags=1), daily.where(daily.index.day_of_week < 5)).nobs == 85
    weeks = [pd.Timestamp(2020 + k // 52, 1, 1) + pd.Timedelta(weeks=k % 52) for k in range(120)]
    pd.DataFrame({"t": weeks, "a": values}).to_stata(tmp_path / "a.dta", convert_dates={"t": "tw"}, write_index=False)
    np.testing.assert_array_equal(svarid.read_data(tmp_path / "a.dta"), values[:, None])


@pytest.mark.parametrize(
    ("names", "page"), [(["ВВП", "цены"], "cp1251"), (["Выпуск", "Ставка"], "cp1251"), (["ΑΕΠ", "τιμές"], "cp1253")]
)
def test_a_short_header_keeps_its_script(names, page, tmp_path):
    QUARTERS[["AT", "DE"]].set_axis(names, axis=1).to_csv(tmp_path / "a.csv", encoding=page)
    assert list(svarid.read_data(tmp_path / "a.csv")) == names


def test_frames_with_several_levels_and_lazy_ones():
    class Lazy:
        collect_schema = None

        def collect(self):
            return type("Frame", (), {"to_pandas": lambda _: QUARTERS})()

    model = Model(C="* 0; * *", variables=["AT", "DE"], lags=1)
    panel = QUARTERS.rename_axis(index="date", columns="geo").stack().to_frame("gdp")
    for data in (pd.concat({"gdp": QUARTERS}, axis=1), panel, panel.reset_index(), Lazy()):
        np.testing.assert_allclose(svarid.fit(model, data).B, svarid.fit(model, QUARTERS).B)


def test_a_file_that_is_read_again_shows_neither_old_content_nor_changes_to_the_last_frame(tmp_path):
    path = tmp_path / "series.csv"
    path.write_text("date,x,y\n2001,1.5,2\n2002,2.5,4\n2003,3.5,7\n")
    first = svarid.read_data(path)
    first.iloc[0, 0] = 99
    assert svarid.read_data(path)["x"].tolist() == [1.5, 2.5, 3.5]
    assert svarid.read_data(path, missing=["2.5"])["x"].isna().tolist() == [False, True, False]
    path.write_text(path.read_text().replace("1.5", "0.5"))
    assert svarid.read_data(path)["x"].tolist() == [0.5, 2.5, 3.5]
