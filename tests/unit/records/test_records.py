"""Records as offices publish them: selected, summed and differenced, and never misread in silence."""

import datetime
import gzip
import json
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cli, model, warning_of
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import epiwkb
from epiwkb import EpiwkbError, read_record
from epiwkb.cli.app import app
from epiwkb.errors import noted_warnings
from epiwkb.records.parse import files, long_text
from epiwkb.records.reading import read
from epiwkb.records.record import Options

RECORDS = Path(__file__).parents[2] / "records"
MONDAY = datetime.date(2021, 1, 4)


def figures(summary):
    return summary["intervals"], summary["total"], summary["largest"]


def advice(source, every=7, **options):
    with noted_warnings() as notes:
        try:
            read_record(source, every, **options)
        except EpiwkbError as error:
            return str(error)
    return next(note for note in notes if "epiwkb read" in note)


def followed(message):
    """The summary from the command that a message ends with."""
    with noted_warnings():
        result = CliRunner().invoke(app, [*shlex.split(message.splitlines()[-1])[1:], "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


@pytest.fixture
def saved(tmp_path):
    def path_of(content, name="my counts.csv"):
        (tmp_path / name).write_text(content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content)
        return tmp_path / name

    return path_of


def dated(counts, days=7, heading="cases", first=MONDAY):
    return pd.DataFrame({"date": [first + datetime.timedelta(days * n) for n in range(len(counts))], heading: counts})


@pytest.mark.parametrize(
    ("name", "options", "expected", "warns"),
    [
        ("cumulative-falls.csv", {"cumulative": True}, (29, 521, 42), ["falls by 2 at 2022-06-27"]),
        ("cumulative-year-to-date.csv", {"cumulative": True}, (54, 540, 25), []),
        ("cumulative-warned.csv", {"cumulative": True}, (24, 267, 33), []),
        ("blank-means-zero.csv", {"column": "Grünfieber", "missing": "zero"}, (30, 59, 7), []),
        ("absent-means-zero.tsv", {"missing": "zero"}, (36, 106, 9), []),
        ("years-as-weeks.csv", {"every": 30.44}, (30, 615, 57), []),
        ("codes-as-headings.txt", {"column": 4107}, (20, 58, 9), []),
        ("week-heading-ignored.csv", {}, (58, 782, 32), []),
        ("weekofyear-as-year.csv", {}, (12, 197, 30), []),
        ("places-joined.csv", {"where": {"city": "mv"}}, (20, 266, 42), []),
        ("advice-wrong-column.csv", {"column": "n_est"}, (16, 1939, 295), []),
        ("long-table.tsv", {"where": ["district=Brimwick", "age_group=all"]}, (14, 154, 24), []),
        ("daily-by-week.csv", {}, (8, 276, 96), []),
        ("daily-by-week.csv", {"every": 21}, (2, 259, 143), ["only part of the interval from 2021-04-12"]),
        ("negative-correction.csv", {}, (19, 330, 55), ["negative count -3"]),
        ("suppressed.csv", {}, (14, 187, 31), ["'<5' is withheld"]),
        ("line-list.csv", {"line_list": True, "time": "onset"}, (8, 26, 8), []),
        ("wide-names-lost.csv", {"column": "Teskland"}, (16, 331, 56), []),
        ("wide-names-lost.csv", {"where": {"Land": "Teskland"}}, (16, 331, 56), []),
        ("wide-names-lost.csv", {"add_up": True}, (16, 331 + 123, 76), []),
        ("mixed-blanks-header.txt", {"column": "cases"}, (12, 37, 6), []),
        ("empty-cells-counted.xlsx", {}, (130, 1504, 32), []),
    ],
)
def test_each_shape_gives_its_right_value(name, options, expected, warns):
    with warning_of(*warns):
        assert figures(read_record(RECORDS / name, **{"every": 7} | options).summary) == expected


@pytest.mark.parametrize(
    ("name", "options", "says", "total"),
    [
        ("cumulative-falls.csv", {}, "running total", 521),
        ("cumulative-year-to-date.csv", {}, "running total", 540),
        ("cumulative-warned.csv", {}, "running total", 267),
        ("blank-means-zero.csv", {"column": "Grünfieber"}, "none has a 0", 59),
        ("absent-means-zero.tsv", {}, "none has a 0", 106),
        ("years-as-weeks.csv", {}, "30.44 days apart", 615),
        ("places-joined.csv", {}, "'mv', 'tk'", 266),
        ("advice-wrong-column.csv", {}, "could be in column 'n_est'", 1939),
        ("advice-wrong-column.csv", {"column": "series"}, "looks like a code", 1939),
        ("long-table.tsv", {"where": {"district": "Brimwick"}}, "'age_group' has '0-14', '15+', 'all'", 154),
        ("line-list.csv", {}, "list people", 26),
    ],
)
def test_following_the_advice_gives_the_right_series(name, options, says, total):
    message = advice(RECORDS / name, **options)
    assert says in message
    assert followed(message)["total"] == total


def test_one_message_settles_all_that_is_unclear(saved):
    towns = [dated(np.arange(30) ** 2 * n, heading="ill").assign(town=f"St Mary's {n}", tested=500 + n) for n in (1, 2)]
    message = advice(saved(pd.concat(towns)))
    assert followed(message)["total"] == 29**2
    assert "read_record(data, every=7.0, column='ill', where=" in advice(pd.concat(towns))


def test_dates_that_lost_their_format(saved):
    written = read(saved("Week ending,n\n2021-01-09,1\n2021-01-16,2"), Options(7))
    serial = read(RECORDS / "serial-week-ending.csv", Options(7))
    assert serial.day_of_year == written.day_of_year == pytest.approx(2)
    assert read_record(RECORDS / "serial-1904.xlsx", 7).summary["first"] == "2020-01-06"


def test_a_formula_that_was_never_calculated_is_missing():
    with warning_of("formulas without a value"):
        assert read_record(RECORDS / "formula-not-calculated.xlsx", 7, missing="zero").summary["missing"] == 1


def test_short_spellings_of_times(saved):
    assert read_record(saved("date,n\n20-Jan-06,1\n20-Jan-13,2"), 7, date_order="ymd").summary["last"] == "2020-01-13"
    assert read_record(saved("week,n\n202006,1\n202012,2"), 7).summary["missing"] == 5
    assert read_record(RECORDS / "week-heading-ignored.csv", 7).summary["missing"] == 6


def test_years_across_the_top_are_no_weeks(saved):
    message = advice(saved("Country,Code,2018,2019,2020,2021\nVornia,12,5,0,7,3\nTeskland,14,9,8,0,1"), column="Vornia")
    assert figures(followed(message)) == (4, 15, 7)


@pytest.mark.parametrize("kind", ["zip", "gz", "parquet", "frame", "series", "its own table"])
def test_any_holder_gives_the_same_series(tmp_path, kind):
    frame, path = dated([3, 0, np.nan, 1234, 2]), tmp_path / f"counts.{kind}"
    source = {"frame": frame, "series": frame.set_index(pd.to_datetime(frame["date"]))["cases"]}.get(kind, path)
    if kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data/counts.csv", frame.to_csv())
    elif kind == "gz":
        path.write_bytes(gzip.compress(frame.to_csv(index=False).encode()))
    elif kind == "parquet":
        frame.to_parquet(path)
    elif kind == "its own table":
        read_record(frame, 7).save(source := tmp_path / "counts.parquet")
    table = read_record(source, 7).table
    assert table.to_dict("list") == {
        "interval": [1, 2, 4, 5],
        "time": ["2021-01-04", "2021-01-11", "2021-01-25", "2021-02-01"],
        "count": [3, 0, 1234, 2],
    }
    assert read_record(RECORDS / "zip.zip", 7).summary["first"] == "2020-01-06"


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([7, 14, 30.44]), st.integers(0, 400))
def test_one_epidemic_in_every_shape_is_one_series(seed, every, delay):
    """By day and by place, as running totals, as people, and without its zeros. pandas resamples it."""
    random, first = np.random.default_rng(seed), MONDAY + datetime.timedelta(delay)
    places = {name: random.poisson(0.8, 140) for name in ("York", "Hull")}
    for counts in places.values():
        counts[[0, -1]] = 1
    long = pd.concat([dated(counts, 1, first=first).assign(town=name) for name, counts in places.items()])
    long = long.sample(frac=1, random_state=1)
    days = long.groupby(pd.to_datetime(long["date"]))["cases"].sum()
    bins = days.resample("MS" if every > 30 else f"{every}D")
    is_whole = bins.size() == (bins.size().index.days_in_month if every > 30 else every)

    def series(source, **options):
        with noted_warnings():
            table = read_record(source, every, **options).table
        return dict(zip(pd.to_datetime(table["time"]), table["count"], strict=True))

    expected = bins.sum()[is_whole].to_dict()
    assert series(long, add_up=True) == series(days) == expected
    assert series(long[long["cases"] > 0], add_up=True, missing="zero") == expected
    assert series(days.cumsum(), cumulative=True).items() >= expected.items()  # It has all of a first month.
    assert (
        series(long.iloc[np.repeat(np.arange(len(long)), long["cases"])][["date", "town"]], line_list=True)
        == bins.sum().to_dict()
    )


@pytest.mark.parametrize(
    ("totals", "expected", "warns"),
    [
        ([900, 903, 910, 911], [3, 7, 1], ["earlier cases too"]),
        ([2, 5, np.nan, 9, 12], [2, 3, 3], []),
        ([20, 50, 70, 0, 95, 100], [20, 30, 20, 5], ["negative count -70"]),
        ([20, 50, 70, 2, 6, 9], [20, 30, 20, 2, 4, 3], ["begin again"]),
        ([100, 200, 201, 202, 150, 155], [100, 100, 1, 1, 5], ["negative count -52"]),
    ],
)
def test_running_totals_with_faults(totals, expected, warns):
    with warning_of(*warns):
        assert read_record(dated(totals), 7, cumulative=True).table["count"].tolist() == expected


def test_corrections_are_netted_within_an_interval():
    with warning_of("-4 is taken as a correction"):
        assert read_record(dated([5, -4, 1, 0, 0, 0, 1], 1), 7).summary["total"] == 3


@pytest.mark.parametrize("name", ["All ages", "England"])
def test_a_total_is_not_added_to_its_parts_in_silence(saved, name):
    parts = {"North": [1, 5, 2], "South": [4, 0, 9], name: [5, 5, 11]}
    path = saved(pd.concat([dated(counts).assign(group=group) for group, counts in parts.items()]))
    assert followed(advice(path, add_up=True))["total"] == 21


def test_a_long_file_reads_as_a_short_one_does(saved, monkeypatch):
    random = np.random.default_rng(1)
    table = pd.concat(
        [dated(random.poisson(9, 50)).assign(town=town) for town in ("York", 'St "Ive\'s", Cornwall', "Hull")]
    )
    lines = table.to_csv(index=False).splitlines()
    lines[60:60] = ["", lines[0], "Total,99,", "Provisional from here on", "Revised,,"]
    path = saved("\n".join(["Measles", *lines, "Source: the registrar"]))
    whole = read_record(path, 7, add_up=True).table
    assert whole["count"].tolist() == table.groupby("date")["cases"].sum().tolist()
    monkeypatch.setattr(long_text, "_SHORT", 500)
    monkeypatch.setattr(long_text, "_HEAD", 200)
    monkeypatch.setattr(long_text, "_FOOT", 100)
    pd.testing.assert_frame_equal(read_record(path, 7, add_up=True).table, whole)
    lines[120] = lines[120].replace(",", ",x", 1)
    with pytest.raises(EpiwkbError, match="line 121: 'x"):
        read_record(saved("\n".join(lines)), 7, add_up=True)
    assert read_record(saved("\n".join(lines)), 7, where={"town": "york"}).summary["intervals"] == 50


def test_limits_come_first(tmp_path, saved, monkeypatch):
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(EpiwkbError, match="limit of 300,000,000 bytes"):
        read_record(tmp_path / "vast.csv", 7)
    with pytest.raises(EpiwkbError, match="limit of 5,000,000 rows"):
        read_record(saved("1\n" * 5_000_001), 7)
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(b"1\n" * 1000))
    with pytest.raises(EpiwkbError, match="unpacks to over the limit"):
        read_record(tmp_path / "packed.gz", 7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"district": "Brimwik"}}, "no row has 'Brimwik'.*Did you mean 'Brimwick'"),
        ({"where": {"distrct": "Brimwick"}}, "no column 'distrct'.*Did you mean 'district'"),
        ({"where": "Brimwick"}, "needs a column and a value"),
        ({"missing": "none"}, "Give --missing zero"),
        ({"line_list": True, "cumulative": True}, "takes no --column or --cumulative"),
        ({"time": "district", "add_up": True, "where": {"district": "Brimwick"}}, "'Brimwick' is not a date"),
    ],
)
def test_a_wrong_flag_is_named(options, message):
    with pytest.raises(EpiwkbError, match=message):
        read_record(RECORDS / "long-table.tsv", 7, **options)


@pytest.mark.slow
def test_the_command_writes_the_table_and_the_curve(tmp_path):
    flags = ["--where", "district=Brimwick", "--where", "age_group=all", "--out", tmp_path / "t.csv"]
    done = cli("read", RECORDS / "long-table.tsv", "--every", 7, *flags, "--plot", tmp_path / "t.png", "--json")
    assert json.loads(done.stdout).items() >= {"intervals": 14, "missing": 0, "first": "2022-W40"}.items()
    assert pd.read_csv(tmp_path / "t.csv")["count"].sum() == 154
    assert (tmp_path / "t.png").stat().st_size > 5000


@pytest.mark.slow
def test_cases_takes_a_frame_and_the_same_options():
    imports = model({"I": 0}, "-> I : 1", "I -> : I", timing={"time_unit": "day"})
    asked = {"observed": dated([4, 9, 15, 20]), "cumulative": True, "method": "simulation", "events": 1e6}
    assert figures(epiwkb.cases(imports, every=7, **asked).summary["observed"]) == (4, 20, 6)


def test_cases_of_unknown_date_are_left_out_and_said(saved):
    with warning_of("line 4: has no time, and is left out"):
        assert read_record(saved("date,cases\n2021-01-04,1\n2021-01-11,2\nNA,45"), 7).summary["total"] == 3


def test_daily_totals_for_the_year_so_far():
    days = pd.Series(np.random.default_rng(1).poisson(2, 1400), pd.date_range("2019-01-01", periods=1400))
    found = read_record(days.groupby(days.index.year).cumsum(), 7, cumulative=True).table["count"]
    assert found.tolist() == days.resample("7D").sum().tolist()


def counts_of(path, **options):
    return read_record(path, 7, **options).table["count"].tolist()


@pytest.mark.parametrize("header", ["Week,2018,2019,2020", 'Meldewoche,Meldejahr\n"",2018,2019,2020'])
def test_weeks_down_and_years_across_are_a_series_a_year(saved, header):
    path = saved(f"{header}\n1,3,7,10\n2,8,17,25\n3,15,31,46\n4,9,20,30")
    assert counts_of(path, column=2018) == counts_of(path, column=2) == [3, 8, 15, 9]


@pytest.mark.parametrize("is_long", [False, True])
def test_a_group_called_all_is_no_footer(saved, monkeypatch, is_long):
    for name, size in {"_SHORT": 300, "_HEAD": 100, "_FOOT": 50}.items() if is_long else ():
        monkeypatch.setattr(long_text, name, size)
    rows = [f"2020,{week},{age},{week % 5}," for week in range(1, 31) for age in (5, 6, "Total")]
    path = saved("\n".join(["year,week,age,cases,deaths", *rows[:45], "2020,Total,,99,1", *rows[45:]]))
    assert counts_of(path, where={"age": "Total"}) == [week % 5 for week in range(1, 31)]


@pytest.mark.parametrize(
    ("content", "total"),
    [
        ("id,dob,onset\n1,1950-03-01,2020-01-06\n2,1984-07-19,2020-01-08\n3,1991-11-02,2020-01-14", 3),
        ("Case number,Onset,Age\n" + "".join(f"{n},2020-01-{n + 10},{n * 17 % 60}\n" for n in range(1, 7)), 6),
        (
            "date,location_name,value\n2020-01-06,Ohio,50\n2020-01-06,Utah,40\n2020-01-13,Ohio,55\n2020-01-13,Utah,5",
            105,
        ),
        (
            "year,week,start,cases\n1992,51,1992-12-16,4\n1992,52,1992-12-23,0\n1993,1,1993-01-01,3\n1993,2,1993-01-08,2",
            9,
        ),
    ],
)
def test_the_advice_tells_people_from_counts(saved, content, total):
    summary = followed(advice(saved(content)))
    assert summary["total"] == total
    assert summary["intervals"] < 5


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("date,town,n\n2020-01-06,A,5\n2020-01-06,B,4\n2020-01-13,A,5", "a part with no row adds no cases"),
        ("season,week,n\n18/19 flu,1,5\n18/19 flu,2,3\n19/20 flu,1,4\n19/20 flu,2,9", "may sum several years"),
        ("town,2020-01-06,2020-01-13,2020-01-20\nA,1,5,2\nB,2,6,4\nEngland,3,11,6", "counts each case twice"),
    ],
)
def test_a_doubtful_sum_is_warned_of(saved, content, says):
    with warning_of(says):
        read_record(saved(content), 7, add_up=True)


def test_grouped_rows_are_no_line_list(saved):
    path = saved("onset,sex,cases\n2020-01-06,F,1\n2020-01-06,M,1\n2020-01-12,F,4")
    assert followed(advice(path, line_list=True))["total"] == 6
