from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hymik
from hymik._cli import main
from hymik.priors import Fixed, Normal
from support.commands import AREAS, COLUMNS, saved, snapshot, summary

PATH = np.array([[2.0, -1, 0], [-1, 3, -1], [0, -1, 4]])
LEVELS = ["03", "1", "01"]


def run(formula, *flags):
    return main(["fit", "counts.csv", "--out=out", "--formula", formula, *flags])


def assert_written(fit):
    for name in ("hyperparameters", "fixed", "risk", "predictor", "fitted"):
        assert_allclose(saved(name)[COLUMNS], getattr(fit, name), rtol=1e-5, atol=1e-7)
    assert list(summary()["effects"]) == list(fit.effects)
    for name, file in summary()["effects"].items():
        table, expected = saved(file.removesuffix(".csv")), fit.effects[name].reset_index()
        assert table.columns.tolist() == expected.columns.tolist()
        assert table.iloc[:, :-5].to_numpy().tolist() == expected.iloc[:, :-5].to_numpy().tolist()
        assert_allclose(table[COLUMNS], expected[COLUMNS], rtol=1e-5, atol=1e-7)


def test_each_term_gets_a_file_and_any_hyperparameter_a_prior(data):
    data = data.assign(kind=np.resize([10, 9], 30), unread="1,5")
    data.to_csv("counts.csv", index=False)
    formula = "cases ~ offset(np.log(people)) + x:icar(place) + ar1(year, shared=kind)"
    priors = ["--priors", "rho_year=Fixed(0.5)", "loading_year[10]=Normal(1, 25)"]
    assert run(formula, "--graph=map.csv", "--time=year", *priors) == 0
    given = {"rho_year": Fixed(0.5), "loading_year[10]": Normal(1, 25)}
    graph = hymik.Graph.read("map.csv")
    assert_written(hymik.Model.from_formula(formula, data, graph, time="year", priors=given).fit())
    assert summary()["effects"] == {"x_place": "effect_x_place.csv", "year": "effect_year.csv"}
    assert saved("fitted").columns.tolist() == ["line", "area", "time", *COLUMNS]
    assert saved("fitted")["line"].tolist() == list(range(2, 32))

    assert run("cases ~ iid(PLACE)", "--area=place", "--no-report") == 0
    assert [name for name in snapshot() if name.startswith("effect")] == ["effect_place.csv"]
    assert set(saved("effect_place").iloc[:, 0]) == set(AREAS)


def test_a_survey_needs_no_map_no_area_and_no_time(data):
    data = data.assign(v=np.linspace(0.5, 1, 30))
    data.to_csv("counts.csv", index=False)
    assert run("x ~ rw1(year)", "--family=gaussian", "--variance=v", "--save=fit.hymik") == 0
    assert_written(
        hymik.Model.from_formula("x ~ rw1(year)", data, family="gaussian", variance="v").fit()
    )
    assert_written(hymik.load("fit.hymik"))


@pytest.mark.parametrize("family", ["zero_inflated_poisson", "beta_binomial"])
def test_a_familys_own_parameter_is_written(data, family):
    data.assign(cases=data["cases"].mask(data["x"] > 1, 0)).to_csv("counts.csv", index=False)
    size = "--trials" if family == "beta_binomial" else "--exposure"
    assert run("cases ~ 1", "--family", family, size, "people") == 0
    assert saved("hyperparameters")["name"].item() in ("zero_probability", "overdispersion")


@pytest.mark.parametrize("layout", ["square", "triangle", "entries"])
def test_structures_come_from_files_and_match_by_label(data, layout):
    data = data.assign(kind=np.resize(LEVELS, 30), zone=np.repeat(["01", "02", "03"], 10))
    data.to_csv("counts.csv", index=False)
    Path("zones.csv").write_text("area,neighbour\n01,03\n03,02\n")
    matrix = pd.DataFrame(PATH, pd.Index(LEVELS, name="a"), pd.Index(LEVELS, name="b"))
    entries = matrix.where(np.triu(PATH) != 0) if layout == "triangle" else matrix
    (matrix if layout == "square" else entries.stack().dropna()).to_csv("k.csv")
    formula = "cases ~ generic(kind, structure=k) + icar(zone, graph=z)"
    assert run(formula, "--structures", "k=k.csv", "z=zones.csv", "--no-report") == 0
    structures = {"k": matrix, "z": hymik.Graph.read("zones.csv")}
    fit = hymik.Model.from_formula(formula, data, structures=structures).fit()
    assert_allclose(saved("effect_kind")[COLUMNS], fit.effects["kind"], atol=1e-6)
    assert_allclose(saved("fitted")[COLUMNS], fit.fitted, rtol=1e-5)


def test_odd_names_make_safe_files_and_stay_text(data):
    odd = {"=a/b": np.resize(["007", "7", "x\r=1"], 30), "mean": np.resize(["@b", "c"], 30)}
    data.assign(**odd).to_csv("counts.csv", index=False, quoting=1)
    terms = "iid(`=a/b`, name='../A') + iid(mean, name='__/a')"
    assert run(f"cases ~ {terms}", "--no-report") == 0
    first, second = summary()["effects"].values()
    assert (first, second) == ("effect____a.csv", "effect____a-2.csv")
    table = pd.read_csv(Path("out", first), dtype=str)
    assert (table.columns[0], len(table)) == ("'=a/b", 3)
    assert set(table.iloc[:, 0]) > {"007", "7"}
    assert snapshot()[second].startswith(b"mean,mean,sd,q025,q500,q975\n'@b,")


@pytest.mark.parametrize(
    ("terms", "flags", "message"),
    [
        ("rw1(yeer)", [], "In the term rw1(yeer): counts.csv has no column 'yeer'. Did you mean"),
        ("rw3(year)", [], "no structure or function rw3"),
        ("icar(place)", [], "Give a graph"),
        ("rw1(year)", ["--graph=map.csv"], "with --area"),
        ("rw1(year)", ["--link-islands"], "Add --graph"),
        ("rw1(year)", ["--groups=2"], "this model has none"),
        ("rw1(year)", ["--structures=k=map.csv"], "does not use"),
        ("rw1(year)", ["--structures=k"], "Cannot read --structures"),
        ("generic(place, structure=k)", [], "--structures"),
        ("generic(place, structure=k)", ["--structures=k=map.csv"], "is not a matrix"),
        ("z", ["--derive=z=yeer / 10"], "Did you mean 'year'"),
        ("x", ["--derive=x=year"], "another name"),
        ("z", ["--derive=z=poly(x, 2)"], "one number for each row"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(data, capsys, terms, flags, message):
    assert run(f"cases ~ {terms}", *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("out").exists()
