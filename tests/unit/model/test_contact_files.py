"""Populations and contact matrices, in the layouts that people have."""

import numpy as np
import pandas as pd
import pytest
from helpers import warning_of

import epiwkb
from epiwkb import EpiwkbError, check, load_model

BANDS, DASHES = ["[0,5)", "[5,18)", "[18,65)", "65+"], ["0-4", "5-17", "18-64", "65+"]
PEOPLE = pd.DataFrame({"age": BANDS, "population": [3_000_000, 9_000_000, 36_000_000, 12_000_000]})
_MEETINGS = np.array([[6, 4.5, 12, 1.5], [4.5, 72, 54, 4.5], [12, 54, 288, 27], [1.5, 4.5, 27, 21]])
CONTACTS = pd.DataFrame(_MEETINGS / [[3], [9], [36], [12]], DASHES, DASHES)
"""Made up. Each contact is counted from both its ends."""
LONG = CONTACTS.rename_axis(index="age_from", columns="age_to").stack().rename("contacts").reset_index()
SETTINGS = pd.concat(
    [LONG.assign(setting=name, contacts=LONG["contacts"] * w) for name, w in (("home", 0.25), ("work", 0.75))]
)

MODEL = """\
groups: {groups}
mixing: {mixing}
species: {{S: n - I, I: 1}}
reactions: [{{reaction: S -> I, rate: S * contacts(I / n) / 5}}, {{reaction: I ->, rate: I}}]
"""


@pytest.fixture
def model_with(tmp_path):
    def write(contacts=None, people=None, mixing="{contacts: c.csv}", groups="p.csv"):
        (tmp_path / "c.csv").write_text(CONTACTS.to_csv() if contacts is None else contacts)
        (tmp_path / "p.csv").write_text(people or PEOPLE.to_csv(index=False))
        (tmp_path / "m.yaml").write_text(MODEL.format(groups=groups, mixing=mixing))
        return tmp_path / "m.yaml"

    return write


def matrix_of(path):
    return sum(np.array(rows, float) for rows in load_model(path).definition["mixing"].values())


def relabelled(rows, columns):
    return CONTACTS.set_axis(rows).set_axis(columns, axis=1)


LAYOUTS = {
    "bare": (CONTACTS.to_csv(header=False, index=False), "in order"),
    "spaces": (CONTACTS.to_csv(header=False, index=False, sep=" "), "in order"),
    "header alone": (CONTACTS.to_csv(index=False), "by age"),
    "labels alone": (CONTACTS.to_csv(header=False), "by age"),
    "same labels": (relabelled(BANDS, BANDS).to_csv(), "by name"),
    "shuffled": (CONTACTS.iloc[[3, 1, 0, 2], [1, 0, 3, 2]].to_csv(), "by age"),
    "decimal commas": (CONTACTS.to_csv(sep=";", decimal=","), "by age"),
    "R, no corner": (CONTACTS.to_csv(sep=" ", index_label=False, quoting=2), "by age"),
    "R, numbered": (relabelled(range(1, 5), ["V1", "V2", "V3", "V4"]).to_csv(), "in order"),
    "R, mangled": (relabelled(range(1, 5), ["X0.4", "X5.17", "X18.64", "X65."]).to_csv(), "by age"),
    "pandas": (pd.DataFrame(CONTACTS.to_numpy()).to_csv(), "in order"),
    "least ages": (relabelled([0, 5, 18, 65], [0, 5, 18, 65]).to_csv(), "by age"),
    "title and note": (f"Contacts,,,,\n,,,,\n{CONTACTS.to_csv()}\nSource: made up,,,,\n", "by age"),
    "totals": (CONTACTS.assign(Total=CONTACTS.sum(axis=1)).to_csv() + "Total,9,9,9,9,36\n", "by age"),
    "labels last, and notes": (CONTACTS.assign(note="made up", age=DASHES).to_csv(index=False), "by age"),
    "long": (LONG.to_csv(), "'age_from' as who makes"),
    "long, turned": (LONG.iloc[::-1, ::-1].to_csv(index=False), "'age_from' as who makes"),
    "long, bare": (LONG.to_csv(index=False, header=False), "column 1 as who makes"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_matrix_and_says_how(model_with, layout):
    text, how = LAYOUTS[layout]
    assert matrix_of(model_with(text)) == pytest.approx(CONTACTS.to_numpy())
    assert how in load_model(model_with(text)).document.matching["contacts"]


def test_a_setting_comes_from_a_file_rows_or_a_sheet(model_with, tmp_path):
    with pd.ExcelWriter(tmp_path / "c.xlsx") as book:
        for name, weight in (("Home", 0.25), ("work", 0.75)):
            (CONTACTS * weight).to_excel(book, sheet_name=name)
            (CONTACTS * weight).to_csv(tmp_path / f"{name}.csv")
    chosen = "{a: {file: c.csv, where: {setting: home}}, b: {file: c.xlsx, sheet: work}}"
    for mixing in (
        "{home: Home.csv, work: work.csv}",
        "{home: c.csv, work: c.xlsx}",
        "{home: c.xlsx, work: c.csv}",
        chosen,
    ):
        path = model_with(SETTINGS.to_csv(index=False), mixing=mixing)
        assert matrix_of(path) == pytest.approx(CONTACTS.to_numpy(), abs=1e-5)


def test_arrays_and_frames_in_a_dict():
    content = {"species": {"S": "n"}, "reactions": [{"reaction": "S ->", "rate": "S"}]}
    content["groups"] = PEOPLE.set_index("age")["population"]
    for matrix in (CONTACTS.to_numpy(), CONTACTS.iloc[::-1]):
        assert matrix_of(content | {"mixing": {"contacts": matrix}}) == pytest.approx(CONTACTS.to_numpy())


POPULATIONS = {
    "bare": PEOPLE.to_csv(index=False, header=False),
    "numbered rows": PEOPLE.to_csv(),
    "counts first": PEOPLE.iloc[:, ::-1].to_csv(index=False),
    "thousands": PEOPLE.assign(population=PEOPLE["population"].map("{:,}".format)).to_csv(index=False),
    "with a total": PEOPLE.to_csv(index=False) + "Total,60000000\n",
    "on its side": PEOPLE.set_index("age").T.to_csv(index=False),
    "one column": PEOPLE["population"].to_csv(index=False, header=False),
    "more columns": PEOPLE.assign(country="X", year=2020, share=0.25, age=[0, 5, 18, 65]).to_csv(index=False),
    "a year for a heading": PEOPLE.set_axis(["Age group", "2020"], axis=1).to_csv(index=False),
    "a country's row": PEOPLE.to_csv(index=False) + "England,60000000\n",
    "spaces in labels": PEOPLE.assign(age=["0 to 4", "5 to 17", "18 to 64", "65 plus"]).to_csv(index=False),
    "in words": PEOPLE.assign(age=["Under 5", "5 to 17 years", "Aged 18–64", "65 and over"]).to_csv(index=False),
    "title and note": f"People by age\n{PEOPLE.to_csv(index=False)}Source: census 2020\n",
}


@pytest.mark.parametrize("layout", POPULATIONS)
def test_every_layout_gives_the_populations(model_with, layout):
    model = load_model(model_with(people=POPULATIONS[layout]))
    assert list(map(float, model.definition["groups"].values())) == PEOPLE["population"].tolist()
    assert model.default_size == 60_000_000


def test_a_row_that_may_be_the_total_is_warned_of(model_with):
    with warning_of("'Town' is taken as a group"):
        model = load_model(
            model_with(
                people="Ward 1,100\nWard 2,200\nWard 3,250\nTown,550\n",
                mixing="[[1, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1], [1, 1, 1, 1]]",
            )
        )
    assert model.definition["groups"] == {"Ward 1": "100", "Ward 2": "200", "Ward 3": "250", "Town": "550"}


def test_a_transposed_matrix_is_warned_of_and_can_be_turned(model_with):
    assert check(model_with())["groups"] == {"0_5": 3e6, "5_18": 9e6, "18_65": 36e6, "65plus": 12e6}
    with warning_of("m.yaml, line 2.*looks transposed"):
        check(model_with(CONTACTS.T.to_csv()))
    turned = model_with(CONTACTS.T.to_csv(), mixing="{contacts: {file: c.csv, transposed: true}}")
    assert check(turned)["mixing"] == {"contacts": "c.csv, transposed, rows matched to the groups by age"}
    assert matrix_of(turned) == pytest.approx(CONTACTS.to_numpy())


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_survey_is_warned_of_only_when_it_is_transposed(model_with, seed):
    noisy = CONTACTS * np.random.default_rng(seed).lognormal(0, 0.2, CONTACTS.shape)
    assert not load_model(model_with(noisy.to_csv())).draft.doubts
    assert load_model(model_with(noisy.T.to_csv())).draft.doubts


def test_labels_that_are_not_the_groups_are_taken_in_order_with_a_warning(model_with):
    groups = "{infant: 3, child: 9, adult: 36, senior: 12}"
    with warning_of("c.csv: .*in order: 0-4 as infant, 5-17 as child"):
        load_model(model_with(CONTACTS.iloc[::-1].to_csv(), groups=groups))
    path = model_with(CONTACTS.iloc[::-1].to_csv(), mixing="{file: c.csv, in_order: true}", groups=groups)
    assert matrix_of(path) == pytest.approx(CONTACTS.to_numpy())


def test_a_result_holds_the_numbers_and_needs_no_file(model_with, tmp_path):
    result = epiwkb.simulate(model_with(), 600, until=1, points=2)
    assert "c.csv, rows matched to the groups by age" in str(result)
    result.save(tmp_path / "r.parquet")
    (tmp_path / "c.csv").unlink()
    assert matrix_of(epiwkb.read_table(tmp_path / "r.parquet").attrs["model"]) == pytest.approx(CONTACTS.to_numpy())


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"mixing": "none.csv"}, "m.yaml, line 2.*no file .*none.csv"),
        ({"mixing": "{file: c.csv, transpose: true}"}, "m.yaml, line 2.*Did you mean 'transposed'"),
        ({"contacts": ""}, "c.csv: is empty"),
        ({"contacts": CONTACTS.iloc[:3, :3].to_csv()}, "c.csv: has 3 rows.*4 rows of 4"),
        ({"contacts": "1,2,3,4,5\n" * 5}, "c.csv: has 5 rows.*4 rows of 4"),
        ({"contacts": CONTACTS.to_csv().replace("18-64", "20-64")}, "c.csv: no group begins at.*'20-64'"),
        ({"contacts": CONTACTS.to_csv().replace(",8.0,", ",NA,", 1)}, "c.csv, line 3, column 3: 'NA'"),
        ({"contacts": CONTACTS.to_csv().replace(",1.75", ",")}, "c.csv, line 5, column 5: ''"),
        ({"contacts": LONG.iloc[1:].to_csv(index=False)}, "c.csv: has no row for 0-4 and 0-4"),
        ({"contacts": SETTINGS.to_csv(index=False)}, "c.csv: a pair.*several rows.*where: {setting: home}"),
        ({"people": PEOPLE.to_csv(index=False).replace("3000000", "")}, "p.csv, line 2: '' is no count"),
        ({"people": PEOPLE.to_csv(index=False).replace("12000000", "")}, "p.csv, line 5: '' is no count"),
        (
            {"people": pd.concat([PEOPLE.assign(sex=each) for each in "fm"]).to_csv(index=False)},
            "p.csv: a group has several",
        ),
        ({"people": PEOPLE.to_csv(index=False).replace("3000000", "n/a")}, "p.csv, line 2: 'n/a' is no count"),
        ({"people": PEOPLE.to_csv(index=False).replace("12000000", "NA")}, "p.csv, line 5: 'NA' is no count"),
        ({"people": "age,men,women\n0-4,1,2\n5+,3,4\n"}, "p.csv: has several columns of numbers: men, women"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_remedy(model_with, files, message):
    with pytest.raises(EpiwkbError, match=message):
        load_model(model_with(**files))
