"""Frames, categories and missing values."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hofdkit

N = 180
GRADES = ["low", "mid", "high"]
RNG = np.random.default_rng(1)
DATA = {
    "size": RNG.normal(size=N).tolist(),
    "count": RNG.poisson(3, N).tolist(),
    "metal": RNG.choice(["tin", "iron", "zinc"], N).tolist(),
    "coated": (RNG.random(N) < 0.4).tolist(),
    "grade": RNG.choice(GRADES, N).tolist(),
}
STEPS = np.array([GRADES.index(grade) for grade in DATA["grade"]])
Y = np.where(np.equal(DATA["metal"], "tin"), DATA["size"], 0) + DATA["coated"] + STEPS
Y = Y + 0.3 * np.array(DATA["count"])
ORDERED = pd.CategoricalDtype(GRADES, ordered=True)
NULLABLE = {"size": "Float64", "count": "Int64", "metal": "string", "coated": "boolean"}
FRAMES = {
    "pandas": lambda data: pd.DataFrame(data).astype({"grade": ORDERED}),
    "nullable": lambda data: pd.DataFrame(data).astype({**NULLABLE, "grade": ORDERED}),
    "arrow": lambda data: FRAMES["pandas"](data).convert_dtypes(dtype_backend="pyarrow"),
    "category": lambda data: pd.DataFrame(data).astype({"metal": "category", "grade": ORDERED}),
    "polars": lambda data: pl.DataFrame(data).cast({"grade": pl.Enum(GRADES)}),
    "polars category": lambda data: FRAMES["polars"](data).cast({"metal": pl.Categorical}),
}
QUICK = {"basis": "legendre", "stop": "bic", "refit": True}


@pytest.fixture(scope="module")
def plain():
    return hofdkit.decompose(FRAMES["pandas"](DATA), Y, **QUICK)


@pytest.mark.parametrize("kind", FRAMES)
def test_every_kind_of_frame_gives_the_same_exact_fit(plain, kind):
    frame = FRAMES[kind](DATA)
    fit = hofdkit.decompose(frame, Y, **QUICK)
    assert (fit.names, fit.indices) == (tuple(DATA), plain.indices)
    assert plain.predict(frame) == pytest.approx(Y, abs=1e-8)
    bases = fit.diagnostics.bases
    assert [bases[name] for name in DATA] == ["legendre"] * 2 + ["categorical"] * 2 + ["legendre"]
    assert fit.diagnostics.degrees["grade"] == 1


@pytest.mark.parametrize("kind", FRAMES)
def test_missing_values_of_every_kind(kind):
    holed = {name: [*v[:k], None, *v[k + 1 :]] for k, (name, v) in enumerate(DATA.items())}
    y = np.where(np.arange(N) == 5, np.nan, Y)
    fit = hofdkit.decompose(FRAMES[kind](holed), y, nan_policy="omit", **QUICK)
    assert fit.indices == hofdkit.decompose(FRAMES[kind](DATA)[6:], Y[6:], **QUICK).indices
    assert (fit.rows_used, fit.rows_omitted) == (N - 6, 6)
    assert fit.notes == (f"Left out 6 of {N} rows for a missing value.",)
    for row, name in enumerate(DATA):
        with pytest.raises(
            hofdkit.InputError, match=f"'{name}' of X is missing .NaN. in row {row}"
        ):
            hofdkit.decompose(FRAMES[kind]({**DATA, name: holed[name]}), Y)


def test_mappings_lists_and_record_arrays():
    expected = hofdkit.decompose(pd.DataFrame(DATA), Y, **QUICK).indices
    rows = list(zip(*DATA.values(), strict=True))
    for X in (DATA, rows, np.rec.fromrecords(rows, names=list(DATA))):
        assert hofdkit.decompose(X, Y.tolist(), names=list(DATA), **QUICK).indices == expected


@pytest.mark.parametrize(
    "y", [pd.Series(Y, name="wear"), pl.Series("wear", Y), pd.DataFrame({"wear": Y})]
)
def test_the_output_keeps_its_name(y):
    assert hofdkit.decompose(DATA, y, **QUICK).output_name == "wear"


def test_new_rows_are_matched_by_column_name(plain):
    shuffled = pd.DataFrame(DATA).assign(other=0).iloc[:, ::-1]
    assert plain.predict(shuffled) == pytest.approx(Y, abs=1e-8)


def test_an_unseen_level_gets_the_average_of_the_known_ones(plain):
    rows = pd.DataFrame(DATA)[:5]
    with pytest.warns(
        hofdkit.HofdkitWarning, match="'metal' of X has levels that no run had: 'Au'"
    ):
        unseen = plain.predict(rows.assign(metal="Au"))
    shares = pd.Series(DATA["metal"]).value_counts(normalize=True)
    average = sum(share * plain.predict(rows.assign(metal=m)) for m, share in shares.items())
    assert unseen == pytest.approx(average, abs=1e-10)


def test_rare_levels_count_as_one():
    labels = np.array(["a"] * 40 + ["b"] * 40 + list("cddeefg"))
    y = (labels == "a") + 3.0 * (labels > "b")
    fit = hofdkit.decompose({"kind": labels}, y)
    assert "its 5 rarest levels" in fit.notes[0]
    assert fit.predict({"kind": list("abcg")}) == pytest.approx([1, 0, 3, 3], abs=1e-8)


@pytest.mark.parametrize(("digits", "outcome"), [(9, "its index is 0"), (2, "effect is missed")])
def test_a_measurement_declared_categorical_gets_a_note(rng, digits, outcome):
    X = rng.normal(size=(N, 2)).round(digits)
    (note,) = hofdkit.decompose(X, X.sum(axis=1), categorical=["x2"], **QUICK).notes
    assert f"'x2' is taken as labels, but has {len(set(X[:, 1]))} levels in {N} rows" in note
    assert outcome in note


def test_a_constant_input_has_index_0_and_a_note(plain):
    fit = hofdkit.decompose(FRAMES["pandas"](DATA).assign(g=9.81, lab="A"), Y, **QUICK)
    assert fit.notes == ("Constant input, with index 0: 'g', 'lab'.",)
    assert (fit.indices["g"], fit.summed_indices["lab"]) == (0, 0)
    assert dict(fit.indices) == pytest.approx(dict(plain.indices), abs=1e-10)


def test_counts_and_inputs_that_are_mostly_one_value(rng):
    X = np.column_stack([rng.poisson(4, 600), rng.exponential(size=600) * (rng.random(600) < 0.08)])
    parts = np.column_stack([np.sqrt(X[:, 0]), 2 * X[:, 1]])
    y = parts.sum(axis=1) + 0.05 * rng.normal(size=600)
    fit = hofdkit.decompose(X, y)
    assert [fit.structural["x1"], fit.structural["x2"]] == pytest.approx(
        parts.var(axis=0) / y.var(), abs=0.02
    )
