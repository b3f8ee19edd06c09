"""Ranges, and files of draws as other programs save them."""

import numpy as np
import pandas as pd
import pytest
from helpers import warning_of

from epiwkb import EpiwkbError, check, load_model
from epiwkb.model.process.system import System
from epiwkb.model.uncertain.draws import read_draws
from epiwkb.model.uncertain.prior import Prior
from epiwkb.model.uncertain.ranges import Z_OF_AN_END, read_range
from epiwkb.questions.core.uncertain import centred

GROUPS = "child", "adult"
PARAMETERS = "beta", "gamma", "severe", "severe_child", "severe_adult"


@pytest.mark.parametrize("text", ["normal -1..3", "lognormal 1e-3..20", "beta 0.001..0.9", "beta 0.499..0.501"])
def test_an_unbounded_range_is_the_central_95_per_cent(text):
    each = read_range(text)
    assert each.at(np.array([-Z_OF_AN_END, Z_OF_AN_END])) == pytest.approx([each.low, each.high], rel=1e-8)


def test_a_cloud_has_the_moments_and_the_far_tail_of_its_ranges():
    ranges = {"a": read_range("loguniform 1..100"), "b": read_range("normal -1.96..1.96"), "c": read_range((1, "4/2"))}
    values, weights, _ = Prior(ranges).cloud(16, seed=1)
    assert weights @ values == pytest.approx([99 / np.log(100), 0, 1.5], rel=2e-3, abs=2e-3)
    assert weights[values[:, 1] > 6].sum() == pytest.approx(9.87e-10, rel=0.2)


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ({"beta": "2.2..1.8"}, "uncertain beta: the range 2.2..1.8 is backwards. Write 1.8..2.2"),
        ({"beta": "2..2"}, "no width"),
        ({"beta": "1.8-2.2"}, "is not a range"),
        ({"beta": "1...2"}, "is not a range"),
        ({"beta": "lognorm 1..2"}, "Did you mean 'lognormal'"),
        ({"beta": "lognormal 0..2"}, "must lie above 0"),
        ({"beta": "beta 0.5..2"}, "between 0 and 1"),
        ({"betta": "1..2"}, "no parameter 'betta'. Did you mean 'beta'"),
        ({"N": "10..20"}, "Use --vary"),
        ({"beta": "-1..2"}, "uncertain beta: the range -1..2 reaches -1.*has the rate -"),
        ({"mu": "-1e-5..1e-4"}, "uncertain mu.*has the rate -"),
        ({"beta": "normal 0.1..3"}, "only the central 95%.*Use lognormal"),
    ],
)
def test_a_bad_range_gets_one_message(uncertain, message):
    with pytest.raises(EpiwkbError, match=message):
        check("sir", 1e5, uncertain=uncertain)


def test_a_range_is_cut_only_on_the_side_that_the_model_cannot_have():
    """It is negative past 5.9 standard deviations."""
    inputs = {"model": "sir", "size": 1e5, "parameters": None, "uncertain": {"beta": "normal 1..2"}}
    inputs = centred(inputs, lambda _, at: System(at["model"].with_parameters(at["parameters"]), 1e5))
    assert inputs["uncertainty"].prior.ranges["beta"].reach == (-4.75, 7)


def test_a_nearer_cut_is_warned_of():
    with warning_of("normal 0.8..2.2 is cut at 0.07"):
        check("sir", 1e5, uncertain={"beta": "normal 0.8..2.2"})


def test_a_rate_that_is_zero_at_the_start_may_not_be_negative_later():
    with pytest.raises(EpiwkbError, match=r"uncertain latent.*has the rate -"):
        check("school", uncertain={"latent": "-1..10"})


def test_a_models_range_gives_way_to_a_value_and_is_placed_when_wrong(tmp_path):
    path = tmp_path / "model.yaml"
    text = "parameters: {a: 1, b: 2}\nspecies: {X: 1}\nreactions:\n- {reaction: X ->, rate: a * b * X}\nuncertain: "
    path.write_text(text + "{a: 1..2, b: lognormal 1..4}")
    assert check(path)["uncertainty"]["central_values"] == {"a": 1.5, "b": 2}
    assert check(path, parameters={"a": 3})["uncertainty"]["parameters"] == {"b": "lognormal 1..4"}
    assert "b: lognormal 1..4" in check(path, expand=True)["expanded"]
    path.write_text(text + "{a: 2..1}")
    with pytest.raises(EpiwkbError, match=r"line 5, uncertain\.a: .*backwards"):
        load_model(path)


def test_an_older_file_may_hold_an_anchor_under_that_key(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(
        "uncertain: &p {a: 1}\nparameters: *p\nspecies: {X: 1}\nreactions:\n- {reaction: X ->, rate: a * X}"
    )
    assert "uncertainty" not in check(path)


def read(tmp_path, text, fixed=()):
    (tmp_path / "draws.csv").write_text(text)
    draws = read_draws(tmp_path / "draws.csv", PARAMETERS, GROUPS, fixed)
    return draws.names, draws.values.tolist(), pytest.approx(draws.weights.tolist())


@pytest.mark.parametrize(
    "text",
    [
        "# model = m\nlp__,beta,y_rep.1\n-3,9,0\n# Adaptation terminated\n# 0.1\n-1,1,4\n-2,2,5\n-2,2,5\n\n# Elapsed\n",
        '"","beta",".chain"\n"1",1,1\n"2",2,1\n"3",2,1\n',
        '"";"beta"\n"1";1,0\n"2";2,0\n"3";2\n',
        '"beta" "x"\n"1" 1 7\n"2" 2 8\n"3" 2 8\n',
        "chain,draw,\"('posterior', 'beta')\"\n0,0,1\n0,1,2\n1,0,2\n",
        "beta\n1\nbeta\n2\n2\n",
        "beta\n8\n# Adaptation terminated\n1\n# Elapsed\nbeta\n9\n# Adaptation terminated\n2\n2\n",
        "beta,x\n1,7,\n2,8,\n2,8,\n",
        "beta,weight\n1,0.5\n2,1\n3,0\n,\n",
        "beta\t.log_weight\n1\t-700\n2\t-699.3068528\n3\t-inf\n",
    ],
    ids=[
        "Stan",
        "write.csv",
        "write.csv2",
        "write.table",
        "ArviZ",
        "joined",
        "two warm-ups",
        "commas",
        "weights",
        "log weights",
    ],
)
def test_draws_are_read_as_programs_save_them(tmp_path, text):
    assert read(tmp_path, text) == (("beta",), [[1], [2]], [1 / 3, 2 / 3])


@pytest.mark.parametrize("heading", ["severe.1,severe.2", "severe[0],severe[1]", "severe[child],severe_adult"])
def test_a_vectors_elements_are_the_groups(tmp_path, heading):
    assert read(tmp_path, f"{heading}\n1,2\n")[:2] == (("severe_child", "severe_adult"), [[1, 2]])


def test_parquet_and_a_frame_are_read_and_a_set_value_wins(tmp_path):
    frame = pd.DataFrame({"beta": [1.0, 2.0], "gamma": [3.0, 4.0]})
    frame.to_parquet(tmp_path / "draws.parquet")
    for source in (frame, tmp_path / "draws.parquet"):
        assert read_draws(source, PARAMETERS, (), fixed={"beta"}).values.tolist() == [[3], [4]]


def test_a_column_that_is_nearly_a_parameters_is_warned_of(tmp_path):
    with warning_of("'Gamma' is not used"):
        read(tmp_path, "beta,Gamma\n1,2\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("beta\n", "has 0 draws"),
        ("R0\n1\n", "no column is named as a parameter.*It has R0"),
        ("# a\nbeta,x\n1,1\nNA,1\n", "line 4: beta is empty"),
        ("beta\n1\nmany\n", "line 3: beta is 'many'"),
        ("beta,beta\n1,2\n", "two columns give beta"),
        ("beta,weight\n1,-3\n", "call it log_weight"),
        ("beta,x\n1,2\n1,2,3,4\n", "is no table of draws"),
    ],
)
def test_a_bad_file_gets_one_message(tmp_path, text, message):
    with pytest.raises(EpiwkbError, match=message):
        read(tmp_path, text)
