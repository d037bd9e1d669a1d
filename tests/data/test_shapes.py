"""Long files, grids and mixed frequencies, in random forms and as agencies lay them out.

All values are simulated, and the witness is the frame that was written.
"""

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


def simulated(unit="Q", rows=24, seed=0):
    """A frame of three countries' series from 1995 on."""
    index = pd.period_range("1995", periods=rows, freq=unit)
    values = np.random.default_rng(seed).normal(100, 30, (rows, 3)).round(2)
    return pd.DataFrame(values, index, ["AT", "DE", "FR"])


def write_csv(path, rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    path.write_text(stream.getvalue(), encoding="utf-8")
    return path


def assert_holds(read, frame):
    """What was read has the frame's dates, and its series under their names."""
    assert list(map(str, read.index)) == list(map(str, frame.index))
    np.testing.assert_array_equal(read[list(frame)], frame)


def by_period(frame):
    """Pairs of a period and its values."""
    return zip(frame.index, frame.to_numpy())


def long_rows(frame, dates, pick):
    """As in SDMX: a row for each unit, country and date, in a random order. Also the settings that read one unit."""
    date_name = pick(["TIME_PERIOD", "date", "TIME"])
    value_name = pick(["OBS_VALUE", "Value", "amount"])
    header = ["STRUCTURE", "LAST UPDATE", "unit", "geo", "Country", date_name, value_name, "OBS_FLAG", "DECIMALS"]
    rows = []
    for unit, factor in (("LEVEL", 1), ("HALF", 0.5)):
        for country in frame:
            labels = ["dataflow", "14/04/23 23:00:00", unit, country, f"Land of {country}"]
            for date, value in zip(dates, frame[country]):
                if not np.isnan(value):
                    rows.append([*labels, date, value * factor, pick(["", "", "p"]), "3"])
    by_date = sorted(rows, key=lambda row: dates.index(row[5]))
    by_value = sorted(rows, key=lambda row: row[6])
    return [header, *pick([rows, by_date, rows[::-1], by_value])], {"where": {"unit": "LEVEL"}}


def wide_rows(frame, dates, pick):
    """A row for each country, with labels and then a value under each date, perhaps flagged. It needs no settings."""
    flag = pick(["", " p", " (e)", "*"])
    rows = [["Frequency", "Reference area", "UNIT", "Code", "Line", *dates]]
    for line, country in enumerate(frame, 1):
        cells = [pick([":", ".....", ": c"]) if np.isnan(value) else f"{value}{flag}" for value in frame[country]]
        rows.append(["Annual", f"Land of {country}", "628", country, str(line), *cells])
    titles = pick([[], [["Table 1"], ["Updated", "2020-03-01"]]])
    footer = pick([[], [["Note: simulated"]]])
    return titles + rows + footer, {}


def tall_rows(frame, dates, pick):
    """A column for each country under many rows that describe it, perhaps with annual rows. No settings."""
    descriptions = [
        ["Title", *(f"Land of {country}" for country in frame)],
        ["Series ID", *frame],
        ["Decimals", 2, 2, 2],
        ["Published", *["2020-03-01"] * 3],
        ["Format", *["P1D"] * 3],
        ["First", "1995-01", "1995-02", "1995-03"],
    ]
    rows = [[date, *values] for date, values in zip(dates, frame.astype(object).fillna("").to_numpy())]
    annual_rows = []
    if frame.index.freqstr[0] != "Y":
        annual_rows = [[year, 1.5, 2.5, 3.5] for year in sorted(set(frame.index.year))]
    if dates[0].endswith("-01-01"):  # days don't show their frequency, so they can't be told from the years
        return descriptions + rows, {}
    return descriptions + pick([[], annual_rows]) + rows, {}


@pytest.mark.parametrize("seed", range(150))
def test_random_layouts_read_back(seed, tmp_path):
    generator = np.random.default_rng(seed)

    def pick(options):
        return options[generator.integers(len(options))]

    unit = pick("YQM")
    frame = simulated(unit, int(generator.integers(26, 40)), seed)
    frame.iloc[: generator.integers(3), 1] = np.nan
    lay_out = pick([long_rows, wide_rows, tall_rows])
    dates = list(frame.index.strftime(pick(SPELLINGS[unit])))
    rows, settings = lay_out(frame, dates, pick)
    path = write_csv(tmp_path / "a.csv", rows, separator=pick(",;\t"))
    assert_holds(svarid.read_data(path, **settings), frame)


QUARTERS = simulated("Q")
MONTHS = simulated("M")
YEARS = simulated("Y")
CELLS = [(name, period, value) for name in MONTHS for period, value in MONTHS[name].items()]
NAMES_OF_MONTHS = list(MONTHS.index[:12].strftime("%b"))
# For each style: the rows of a file, and the frame that they hold.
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
            *([f"{period.year}年{period.month}月", *values] for period, values in by_period(MONTHS)),
        ],
        MONTHS,
    ),
    "years and months with no heading": (
        [
            ["Prices"],
            ["", "", *MONTHS],
            *([period.year, period.strftime("%B"), *values] for period, values in by_period(MONTHS)),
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
            *([period.strftime("%Y%m"), *values] for period, values in by_period(MONTHS)),
            ["Annual"],
            ["", *MONTHS],
            [1995, 1, 2, 3],
        ],
        MONTHS,
    ),
    "fiscal years": (
        [
            ["FY", *YEARS],
            *([f"{period.year}/{(period.year + 1) % 100:02}", *values] for period, values in by_period(YEARS)),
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
    assert_holds(svarid.read_data(write_csv(tmp_path / "a.csv", rows)), frame)


def test_frequency_and_where_choose_and_a_series_answers_to_its_labels(tmp_path):
    rows = [["geo", "Country", "date", "value"]]
    rows += [
        [name, f"Land of {name}", *cell]
        for frame in (YEARS, QUARTERS)
        for name in frame
        for cell in frame[name].items()
    ]
    path = write_csv(tmp_path / "a.csv", rows)
    assert_holds(svarid.read_data(path, frequency=1, where={"GEO": ["DE", "FR"]}), YEARS[["DE", "FR"]])
    model = Model(C="* 0; * *", lags=1)
    result = svarid.fit(model, path, variables=["land of de", "fr"], rename={"fr": "Land of FR"})
    np.testing.assert_allclose(result.B, svarid.fit(model, QUARTERS[["DE", "FR"]]).B)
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
        (
            [["date", "id", "a"], *([q, name, k + 0.5] for name in "xyy" for k, q in enumerate(QUARTERS.index[:3]))],
            [0.5, 1.5, 2.5],
        ),
    ],
    ids=["events", "a flag", "a mark", "a stray date", "a series twice"],
)
def test_following_a_refusals_advice_gives_the_table(rows, expected, tmp_path):
    """The first settings that the error names are taken from its text, and passed to the reader."""
    path = write_csv(tmp_path / "a.csv", rows)
    with pytest.raises(DataError) as refusal:
        svarid.read_data(path)
    setting = r'\w+ = (?:\{.*?\}|\[.*?\]|"[\w:]+"|\w+)'
    advice = re.search(rf"{setting}(?: and {setting})?", str(refusal.value))[0]
    read = svarid.read_data(path, **tomllib.loads(advice.replace(" and ", "\n")))
    if expected is None:
        expected = pd.Series(1, EVENTS).resample("MS").sum()
    np.testing.assert_array_equal(read["a"], expected)


def test_a_repeated_name_fails_only_where_it_is_used(tmp_path):
    path = tmp_path / "a.csv"
    QUARTERS.set_axis(["a", "b", "a"], axis=1).to_csv(path)
    assert svarid.fit(Model(C="*", variables=["b"], lags=1), path).nobs == 23
    with pytest.raises(DataError, match=r'rename = \{ x = "a#2" \}'):
        svarid.fit(Model(C="*", variables=["a"], lags=1), path)
    np.testing.assert_array_equal(svarid.read_data(path, rename={"x": "a#2"})["x"], QUARTERS["FR"])


def test_transpose_settles_an_undated_table(tmp_path):
    path = write_csv(tmp_path / "a.csv", [[name, *QUARTERS[name][:5]] for name in QUARTERS])
    np.testing.assert_array_equal(svarid.read_data(path, transpose=True)[list(QUARTERS)], QUARTERS[:5])


def test_a_pivot_past_the_cell_limit_is_refused(tmp_path, monkeypatch):
    days = pd.date_range("2000-01-01", periods=300).date
    rows = [[f"s{k // 3}", days[k % 300], 1.5] for k in range(600)]
    path = write_csv(tmp_path / "a.csv", [["id", "date", "value"], *rows])
    monkeypatch.setattr(limits, "CELLS", 5000)
    with pytest.raises(DataError, match=r'200 series over 300 periods .* where = \{ id = "s0" \}'):
        svarid.read_data(path)


def test_the_sheet_with_regular_dates_is_read_and_errors_list_the_others(tmp_path):
    book = Workbook()
    sheets = {
        "Structure": [["Time", year] for year in range(1995, 2020)],
        "Events": [["date", "a"], *zip(EVENTS, range(12))],
    }
    for name, frame in (("Old", QUARTERS * 2), ("Data", QUARTERS)):
        sheets[name] = [["date", *frame], *([str(period), *values] for period, values in by_period(frame))]
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    book["Data"]["D25"] = "=D24+1"
    path = tmp_path / "a.xlsx"
    book.save(path)
    with pytest.warns(svarid.SvaridWarning, match="formulas have no stored value"):
        assert_holds(svarid.read_data(path), QUARTERS[["AT", "DE"]])
    with pytest.raises(DataError, match=r"irregular.* Old, Data"):
        svarid.read_data(path, sheet="Events")


def test_days_are_counted_from_the_workbooks_own_epoch(tmp_path):
    book = Workbook()
    book.epoch = CALENDAR_MAC_1904
    days = (QUARTERS.index.to_timestamp() - pd.Timestamp("1904-01-01")).days
    for row in [["date", "AT"], *zip(days, QUARTERS["AT"])]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_holds(svarid.read_data(tmp_path / "a.xlsx"), QUARTERS[["AT"]])


def write_ods(path, rows):
    """Write a minimal OpenDocument workbook with one sheet, whose `rows` are given as XML."""
    namespaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    table = f'<table:table table:name="s">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {namespaces}>{body}</office:document-content>")
    return path


def ods_row(values):
    """The XML of one row of strings and numbers."""
    cells = []
    for value in values:
        if isinstance(value, str):
            cells.append(f'<table:table-cell office:value-type="string" office:string-value="{value}"/>')
        else:
            cells.append(f'<table:table-cell office:value-type="float" office:value="{value}"/>')
    return f"<table:table-row>{''.join(cells)}</table:table-row>"


def test_other_formats_read_back(tmp_path):
    dated = QUARTERS.rename(index=str).rename_axis("date").reset_index()
    write_ods(tmp_path / "a.ods", "".join(ods_row(row) for row in [dated.columns, *dated.to_numpy()]))

    # MATLAB: loose vectors, a matrix with its names apart, and a struct that is dated by datenum.
    years = 1995 + np.arange(24) / 4
    datenums = [quarter.to_timestamp().toordinal() + 366 for quarter in QUARTERS.index]
    savemat(tmp_path / "a.mat", {"time": years, "p": 4, **QUARTERS}, do_compression=True)
    savemat(tmp_path / "b.mat", {"y": np.column_stack([years, QUARTERS]), "names": np.array(list(dated), dtype=object)})
    savemat(tmp_path / "c.mat", {"data": {"date": datenums, **QUARTERS}})

    rdata.write_rds(tmp_path / "a.rds", dated.astype({"date": "category"}), compression="xz")
    rdata.write_rda(
        tmp_path / "a.RData", {"note": "text", "frame": dated.astype({"date": "category"})}, compression="bzip2"
    )
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Metadata.csv", "code,note\nAT,simulated\n")
        archive.writestr("data.csv", dated.to_csv(index=False))
    (tmp_path / "a.dat").write_text("<1995 1/4>\n" + QUARTERS.to_string(index=False))
    for path in tmp_path.iterdir():
        assert_holds(svarid.read_data(path), QUARTERS)


def test_limits_hold_in_the_other_formats(tmp_path, monkeypatch):
    row = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    write_ods(tmp_path / "a.ods", f'<table:table-row table:number-rows-repeated="900000">{row}</table:table-row>')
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

    # Stata's weeks start again on each 1 January.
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
    class Collected:
        def to_pandas(self):
            return QUARTERS

    class Lazy:
        """What svarid uses of a lazy frame of polars."""

        collect_schema = None

        def collect(self):
            return Collected()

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
