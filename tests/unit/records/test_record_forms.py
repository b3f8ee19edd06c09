"""A record of counts is read in every ordinary form, and never guessed at."""

import datetime

import numpy as np
import openpyxl
import pytest
from helpers import warning_of
from hypothesis import given
from hypothesis import strategies as st

from epiwkb import EpiwkbError
from epiwkb.errors import noted_warnings
from epiwkb.records import reading
from epiwkb.records.record import Options

NAN = np.nan
COUNTS = [12, 0, 1234, NAN, 57, 20456]
DAYS = [datetime.date(2019, 12, 9) + datetime.timedelta(7 * week) for week in range(6)]
THERE = [(day, count) for day, count in zip(DAYS, COUNTS, strict=True) if count is not NAN]


def read_observed(path, every, **options):
    return reading.read(path, Options.of(every=every, **options))


@pytest.fixture
def read(tmp_path):
    def of(content, every=7, **options):
        path = tmp_path / "counts.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observed(path, every, **options)

    return of


def lines(pattern, header="date,cases"):
    return "\n".join([header, *(pattern.format(day, count) for day, count in THERE)]) + "\n"


def same(found, expected=COUNTS):
    np.testing.assert_array_equal(found.counts, expected)


PLAIN = lines("{},{}")
FORMS = {
    "no header": lines("{},{}", ""),
    "spaces after commas": lines("{}, {}", "date, cases"),
    "aligned": lines("{}   {:>6}", "date   cases"),
    "tabs": lines("{}\t{:,}", "date\tcases"),
    "German": lines("{:%d.%m.%Y};{:_}", "Datum;Fälle").replace("_", ".").encode("cp1252"),
    "French": lines("{:%d/%m/%Y};{:_}", "Date;Cas").replace("_", "\u202f"),
    "American": lines('{0.month}/{0.day}/{0:%y},"{1:,}"'),
    "in words": lines('"{:%B %d, %Y}",{}'),
    "short months": lines("{:%d-%b-%y},{}"),
    "a title with numbers": "Table 3, 1950\n" + lines("{:%d %b %Y}\t{}", "date\tcases"),
    "with a time": lines("{}T00:00:00Z,{}.0"),
    "compact": lines("{:%Y%m%d},{}"),
    "ISO weeks": lines("{:%G-W%V},{}", "week,cases"),
    "year and week": lines("{0:%G},{0:%V},{1}", "year,week,cases"),
    "weeks that begin again": lines("{:%V},{}", "week,n"),
    "UTF-16": lines("{}\t{}", "date\tcases").encode("utf-16"),
    "a mark, and Windows line ends": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "a declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "title, total and note": "Measles, 2019\n\nLeeds,\n" + PLAIN + "\nTotal,21759\nSource: the registrar\n",
    "blank rows": PLAIN.replace("\n", "\n,\n\n"),
    "units": PLAIN.replace("cases\n", "cases\n,-\n"),
    "newest first": "date,cases\n" + "\n".join(reversed(PLAIN.splitlines()[1:])),
    "other columns": lines("Leeds,{0},3,{1}", "town,date,deaths,new cases"),
    "an empty cell": PLAIN + "2019-12-30,\n",
    "a word for missing": PLAIN + "2019-12-30,N/A\n",
    "Markdown": "```\n" + lines("| {} | {} |", "| date | cases |\n|---|---|") + "```\n",
    "across": "\n".join(",".join(map(str, row)) for row in zip(("date", "cases"), *THERE, strict=True)),
    "a heading of two words, in spaces": lines("{}      {}   3", "Week ending   Cases   Deaths"),
    "the same, in single spaces": lines("{} 00:00:00 {} 3", "Week ending Cases Deaths"),
    "R's row names": '"date" "cases"\n' + "".join(f'"{row}" {d} {n}\n' for row, (d, n) in enumerate(THERE, 1)),
    "a nameless Series": lines("{},{}", ",0"),
    "one column from pandas": 'cases\n12.0\n0.0\n1234.0\n""\n57.0\n20456.0\n',
    "NumPy's header": lines("{},3,{}", "# date,deaths,cases"),
    "periods": lines("{0}/{0},{1}"),
    "spans in words": lines("{0:%d %b} - {0:%d %b %Y},{1}"),
    "no years": lines("{:%d-%b},{}"),
    "no years, in numbers": lines("{:%d/%m},{}"),
    "no years, the month first": lines("{0.month}/{0.day},{1}"),
    "no years, in German": lines("{:%d.%m.};{}", "Datum;Fälle"),
    "the year and its day": lines("{0:%Y},{0:%j},{1}", "year,day,cases"),
    "the month and its day": lines("{0.month},{0.day},{1}", "month,day,cases"),
    "a year beside days that run on": "year,day,n\n2019,1,12\n2019,8,0\n2019,15,1234\n2020,29,57\n2020,36,20456\n",
    "early weeks, under KW": "KW,n\n2020-01,12\n2020-02,0\n2020-03,1234\n2020-05,57\n2020-06,20456\n",
    "six digits": lines("{:%y%m%d},{}"),
    "six digits, the day first": lines("{:%d%m%y},{}"),
    "six digits of year and week": lines("{:%G%V},{}"),
    "ISO weeks with short years": lines("{:%g-W%V},{}", "week,cases"),
    "a year only where it changes": "Jahr;KW;Fälle\n2019;50;12\n;51;0\n;52;1234\n2020;2;57\n;3;20456\n",
    "a nameless column from pandas": '0\n12.0\n0.0\n1234.0\n""\n57.0\n20456.0\n',
    "the day first, compact": lines("{:%d%m%Y},{}"),
    "compound headings": lines("{0:%G},{0:%V},{1}", "MMWRyear,Meldewoche,n"),
    "the calendar's year beside the week": lines("{0:%Y},{0:%V},{1}", "year,week,cases") + "2019,01,\n",
    "a season beside the week": lines("2019/20,{:%V},{}", "season,week,cases"),
    "a month beside the date": lines("{0:%b %Y},{0},{1}", "month,week,cases"),
    "the week reported": "Week reported,Measles\n1,12\n2,0\n3,1234\n5,57\n6,20456\n",
    "weeks, newest first": "week,n\n3,20456\n2,57\n52,1234\n51,0\n50,12\n",
    "footnotes and a bare total": PLAIN.replace("13,", "13*,") + ",21759\n1 Provisional data\n",
    "one column": 'cases\n12\n0\n1,234\nNA\n57\n"20,456"\n',
    "a spreadsheet's days": "Week ending,n\n" + "".join(f"{day.toordinal() - 693594},{n}\n" for day, n in THERE),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_is_read_and_its_missing_week_is_missing(read, form):
    same(read(FORMS[form]))


@given(
    weeks=st.dictionaries(st.integers(0, 400), st.integers(0, 10**7), min_size=1, max_size=30),
    separator=st.sampled_from(",;\t|"),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%Y/%m/%d"]),
    thousands=st.sampled_from(["", ",", ".", " ", "'"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Masern in Köln\n", "Table 3, 1950\n\n"]),
)
def test_what_is_written_is_read(tmp_path_factory, weeks, separator, spelling, thousands, encoding, title):
    weeks = weeks | {min(weeks) + 1: 5}
    first, path = datetime.date(1950, 1, 6), tmp_path_factory.mktemp("record") / "counts.txt"
    cells = [
        ((first + datetime.timedelta(7 * week)).strftime(spelling), f'"{count:,}"'.replace(",", thousands))
        for week, count in weeks.items()
    ]
    path.write_text(title + "\n".join(map(separator.join, [("week", "cases"), *cells])), encoding)
    expected = [weeks.get(week, NAN) for week in range(min(weeks), max(weeks) + 1)]
    with noted_warnings():  # Of many gaps, or of counts that only rise.
        same(read_observed(path, 7, date_order="mdy" if spelling.startswith("%m") else "dmy"), expected)


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "counts.xlsx"
    book.active.append(["Version", 2])
    sheet = book.create_sheet("Leeds")
    for row in [["Weekly measles"], [], [None, "Week", "Cases"], *([None, *pair] for pair in THERE)]:
        sheet.append(row)
    book.save(path)
    same(read_observed(path, 7))

    book.copy_worksheet(sheet).title = "York"
    book.save(path)
    with pytest.raises(EpiwkbError, match=r"'Leeds' or 'York'.*--sheet"):
        read_observed(path, 7)
    same(read_observed(path, 7, sheet="York"))


@pytest.mark.parametrize("start", ["", "Measles in Leeds\n", "cases,"])
def test_one_row_of_counts(read, start):
    same(read(start + "12,0,1234,,57,3,0,0,9,1\n"), [12, 0, 1234, NAN, 57, 3, 0, 0, 9, 1])


def test_a_year_beside_the_day_shows_a_year_that_is_missing(read):
    found = read("year,day,cases\n2018,24 Dec,1\n2018,31 Dec,2\n2020,06 Jan,3\n")
    same(found, [1, 2, *[NAN] * 52, 3])


def test_months_and_a_week_53(read):
    same(read("month,cases\nNov 2019,1\nDec 2019,2\nFeb 2020,3\nMar 2020,4\n", every=30.44), [1, 2, NAN, 3, 4])
    same(read("week,cases\n2020-W52,1\n2020-W53,2\n2021-W01,3\n"), [1, 2, 3])


def test_a_flag_settles_what_is_ambiguous(read):
    two_columns, two_orders = lines("{0},3,{1}", "date,Leeds,York"), "date,cases\n01/02/2020,4\n"
    with pytest.raises(EpiwkbError, match=r"'York' or 'Leeds'.*--column"):
        read(two_columns)
    same(read(two_columns, column="york"))
    same(read(two_columns, column=3))
    with pytest.raises(EpiwkbError, match=r"line 2.*--date-order dmy or --date-order mdy"):
        read(two_orders)
    assert read(two_orders, date_order="dmy").labels == ["2020-02-01"]
    assert read(two_orders, date_order="MDY").labels == ["2020-01-02"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace(",57", ",>50"), "line 5: '>50' is not a count"),
        (PLAIN.replace(",57", ",5.7"), "line 5: '5.7' is not a count"),
        (PLAIN.replace("1234", "1,234"), "line 4: has more cells"),
        (PLAIN + "2019-12-16,4\n", "line 7: 2019-12-16 is also on line 3"),
        (PLAIN.replace("01-06", "01-02"), "not a whole number of intervals"),
        (PLAIN.replace("2020-01-06", "2020-01-36"), "line 5: '2020-01-36' is not a date"),
        ("date,cases\n2020-01-01,1\n2020-01-02,2\n", "no interval is complete.*shorter --every"),
        ("cases\n#DIV/0!\n3\n4\n", "line 2: '#DIV/0!' is not a count"),
        ("cases\nabout 12\n3\n4\n", "line 2: 'about 12' is not a count"),
        (lines("{},,{}", "date,cases,population"), "column 'cases' has no counts"),
        (lines("{},{},3", "date,measles,sites reported"), "--column"),
        (lines("{},{},3", "date,confirmed,hospitalised cases"), "--column"),
        (lines("{},{},3", "date,7-day sum,deaths"), "--column"),
        (lines("{:%d_%m},{}"), "line 2: '09_12' is not read as a time"),
        (lines("{},{},3", "date,cases,deaths").replace("1234,3", "1,234,"), "line 4: has more cells"),
        ("year,period,cases\n2019,12,1\n2019,13,4\n2020,1,2\n", "begin again each year"),
        ("week,n\n" + "".join(sorted(f"{week},3\n" for week in range(1, 53))), "no year, and are not in order"),
        ("sex,Age (years)\nF,4\nM,7\nF,2\n", "seems to list people"),
        (lines("{}  {}  3", "date  cases  deaths").replace("57", ""), "line 5: has fewer cells"),
        ("day,cases\n1,4\n4,5\n7,6\n", "3 days apart"),
        ("quarter,cases\n2020Q1,4\n2020Q2,5\n", "91.31 days apart"),
        ("", "no column of counts"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "Save it as CSV or xlsx"),
        (b"PK\x03\x04 cut short", "Save it as CSV or xlsx"),
        ("t,cases\n1,1\n2,2\n3,4\n900000,1\n", "limit of 100,000 intervals"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(EpiwkbError, match=f"counts.csv.*{message}"):
        read(content)


def test_what_may_mean_something_else_is_warned_of(read):
    with warning_of("line 7: a dash is read as missing"):
        same(read(PLAIN + "2019-12-30,-\n"))
    with warning_of("running total"):
        read("cumulative cases\n1\n5\n9\n")
    with warning_of("line 4: is passed over"):
        read("cases\n1\n5\n\n9\n")
    with warning_of("'town' has several values"):
        read("town,cases\nYork,1\nYork,5\nHull,9\nHull,2\n")


@pytest.mark.parametrize(
    ("content", "every"),
    [
        ("week,n\n2021-03-01,1\n2021-03-08,2\n", 7),
        ("week ending,n\n2021-03-07,1\n2021-03-14,2\n", 7),
        ("date,n\n2021-03-31,1\n2021-04-30,2\n", 30.44),
    ],
)
def test_a_record_begins_with_its_first_interval(read, content, every):
    assert read(content, every).day_of_year == pytest.approx(31 + 28, abs=0.6)
