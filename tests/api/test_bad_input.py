"""Bad input gets an error that names the argument, the place and the remedy."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import hofdkit

X = np.random.default_rng(0).normal(size=(40, 3))
Y = X[:, 0] + X[:, 1]
FRAME = pd.DataFrame(X, columns=["heat", "load", "age"])
NORMAL = stats.norm()


def spoilt(array, place, value):
    array = array.astype(object if isinstance(value, str) else float)
    array[place] = value
    return array


TABLES = [
    ({"X": X[:, 0]}, "X has shape (40,), but needs shape (rows, inputs). Reshape your data"),
    ({"X": X[None]}, "X has shape (1, 40, 3), but needs shape (rows, inputs). Give a 2-D"),
    ({"X": None}, "X has shape (), but needs"),
    ({"X": X[:, :0]}, "X has no columns. Give at least one"),
    ({"X": [[1, 2], [3]]}, "The rows of X differ in length. Make them equal"),
    ({"X": {"a": Y, "b": Y[1:]}}, "The columns of X differ in length. Give each"),
    ({"X": sparse.csr_array(X)}, "X is a sparse matrix. Pass X.toarray()"),
    ({"X": X * 1j}, "X: Complex data not supported. Convert it"),
    ({"X": FRAME.assign(age=pd.date_range("2020", periods=40))}, "Column 'age' of X: Dates"),
    ({"X": FRAME.assign(age=pd.date_range("2020", periods=40, tz="UTC"))}, "'age' of X: Dates"),
    ({"X": FRAME.assign(age=[date(1980 + k, 1, 1) for k in range(40)])}, "'age' of X: Dates"),
    ({"X": spoilt(X, (7, 1), np.nan)}, "'x2' of X is missing (NaN) in row 7 (from 0; 1 in all). R"),
    ({"X": np.ma.masked_equal(X, X[7, 1])}, "'x2' of X is missing (NaN) in row 7"),
    ({"X": spoilt(X, (7, 1), np.inf), "nan_policy": "omit"}, "'x2' of X is infinite in row 7"),
    ({"X": spoilt(X, (7, 1), "n/a")}, "'x2' mixes numbers with text such as 'n/a'. Convert it"),
    ({"X": X.astype(str)}, "Input 'x1' has numbers as text. Convert it"),
    ({"X": 0 * X}, "No input of X varies"),
    ({"X": X[:9], "y": Y[:9]}, "X has too few usable rows: 9 sample(s). Give at least 10"),
    ({"X": X[:0], "y": Y[:0]}, "X has too few usable rows: 0"),
    ({"X": FRAME[["heat", "heat"]]}, "The input name 'heat' is repeated. Rename"),
    ({"names": ["a", "b", "a"]}, "The input name 'a' is repeated. Rename"),
    ({"names": ["a"]}, "names has 1 entries, but X has 3 columns. Give one for each"),
    ({"names": "abc"}, "names='abc' is not a list. Give one name"),
    ({"y": Y[1:]}, "y has 39 values, but X has 40 rows. Give one value a row"),
    ({"y": X}, "y has shape (40, 3), but needs shape (rows,). Give one value a row; for several"),
    (
        {"y": ["a"] * 40},
        "y holds the labels 'a', but must hold numbers or just two labels. Convert it",
    ),
    ({"y": spoilt(Y, 3, np.nan)}, "in row 3 (from 0; 1 in all). Remove those rows, or pass nan_p"),
    ({"y": spoilt(Y, 3, -np.inf)}, "y is infinite in row 3 (from 0; 1 in all). Correct or remove"),
    ({"y": spoilt(Y, slice(35), np.nan), "nan_policy": "omit"}, "after 35 with missing values"),
    ({"y": 0 * Y + 2}, "y is constant (2), so it has no variance to decompose. Check"),
    ({"y": np.sin(Y) ** 2 + np.cos(Y) ** 2}, "y is constant up to rounding (1)"),
    ({"y": np.sin(Y, dtype="f4") ** 2 + np.cos(Y, dtype="f4") ** 2}, "constant up to rounding"),
    ({"y": pd.Series(0 * Y, name="cost")}, "The output 'cost' is constant"),
    ({"y": pd.DataFrame({"name": 0 * Y})}, "The output 'name' is constant"),
    ({"X": FRAME, "y": pd.Series(Y)[::-1]}, "in different orders. Align them with y.loc[X.index]"),
    ({"sample_weight": np.ones(4)}, "sample_weight has 4 values, but X has 40 rows"),
    ({"sample_weight": spoilt(Y**2, 2, -1)}, "sample_weight is negative in row 2 (from 0). Give"),
    ({"sample_weight": spoilt(Y**2, 2, np.nan)}, "sample_weight is missing (NaN) in row 2"),
    ({"sample_weight": 0 * Y}, "sample_weight is zero in every row. Give"),
    ({"sample_weight": spoilt(Y**2, 2, 1e9)}, "too few rows: they count as 1.0. Use more even"),
]
OPTIONS = [
    *(({"order": bad}, f"order={bad!r} is not a count. Give") for bad in (0, 1.5, "2", True)),
    *(({"degree": bad}, f"degree={bad!r} is not a number of") for bad in (0, 2.5, None, 501)),
    ({"degree": 39}, "degree=39 is more than 40 rows can support for input 'x1'. Lower it"),
    ({"degree": {"x4": 2}}, "degree: 'x4' is not an input. Choose from 'x1', 'x2', 'x3'"),
    ({"interaction_degree": 1}, "interaction_degree=1 allows no product of order=2. Give"),
    ({"basis": []}, "basis is an empty list. Give"),
    ({"basis": "legendr"}, "Did you mean 'legendre'?"),
    ({"basis": {"X1": "rank"}}, "basis: 'X1' is not an input. Did you mean 'x1'?"),
    ({"basis": "fourier:bounds=(1, 0)"}, "bounds=(1, 0) is not a period. Give (low, high)"),
    ({"selector": "lasr"}, "Did you mean 'lars'?"),
    ({"selector": "boost:step=2"}, "step=2 is out of range. Give a number in (0, 1]"),
    ({"selector": "boost:steps=0"}, "steps=0 is not a count. Give 1 or more"),
    ({"stop": "BIC"}, "stop='BIC' is not known. Did you mean 'bic'?"),
    ({"dictionary": "products"}, "dictionary='products' is not known. Did you mean 'product'?"),
    ({"refit": "yes"}, "refit='yes' is not known. Give True, False or 'auto'"),
    ({"split": 1}, "split=1 is not a share. Give a number between 0 and 1"),
    ({"split": 0.1}, "split=0.1 leaves 4 rows for Gram-Schmidt and 36 for the selection"),
    ({"categorical": ["x9"]}, "categorical: 'x9' is not an input"),
    ({"nan_policy": "drop"}, "nan_policy='drop' is not known. Choose from 'raise', 'omit'"),
    ({"rng": "seed"}, "rng='seed' is not a seed. Give"),
    ({"rng": -1}, "rng=-1 is not a seed. Give"),
    ({"workers": 0}, "workers=0 is not a count. Give 1 or more"),
    ({"progress": "yes"}, "progress='yes' is not known. Give True, False or None"),
]
LAWS = [
    ("uniform", "inputs='uniform' is not known. Give a table of input rows"),
    ([NORMAL] * 2, "inputs has 2 distributions, but X has 3 columns. Give one for each"),
    ({"heat": NORMAL}, "inputs has no distribution for 'load', 'age'. Add one"),
    ([NORMAL, None, NORMAL], "the entry for 'load' is not a valid distribution of one variable"),
    ([NORMAL, stats.norm(0, -1), NORMAL], "the entry for 'load' is not a valid distribution"),
    (X[:, :2], "inputs has 2 columns, but the fit has 3 inputs. Give it 'heat', 'load', 'age'"),
    (FRAME[["heat", "age"]], "inputs lacks the column 'load'. Give it"),
    (X[:5], "`inputs` has only 5 rows. Give many more"),
    (spoilt(X, (4, 0), np.nan), "Input 'heat' of inputs is missing (NaN) in row 4"),
]
CASES = [*TABLES, *OPTIONS, *(({"X": FRAME, "inputs": law}, words) for law, words in LAWS)]


@pytest.fixture(scope="module")
def fit():
    return hofdkit.decompose(FRAME, Y)


@pytest.mark.parametrize(("arguments", "words"), CASES, ids=[words[:40] for _, words in CASES])
def test_decompose(arguments, words):
    with pytest.raises(hofdkit.InputError) as caught:
        hofdkit.decompose(**{"X": X, "y": Y, **arguments})
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (X[0], "X has shape (3,), but needs shape (rows, inputs)"),
        (X[:, :2], "X has 2 columns, but the fit has 3 inputs"),
        (FRAME.rename(columns={"age": "Age"}), "X lacks the column 'age'"),
        (FRAME[["heat", "load", "age", "age"]], "X repeats the column 'age'. Keep one"),
        (FRAME.assign(age="old"), "Input 'age' of X must hold numbers, but row 0"),
        (
            spoilt(X, (2, 0), np.nan),
            "'heat' of X is missing (NaN) in row 2 (from 0; 1 in all). Fill",
        ),
    ],
)
def test_predict(fit, rows, words):
    with pytest.raises(hofdkit.InputError) as caught:
        fit.predict(rows)
    assert words in str(caught.value)


def test_intervals(fit):
    with pytest.raises(hofdkit.InputError, match=r"level=95 is not a probability\. Give"):
        fit.intervals(95)
    with pytest.raises(hofdkit.InputError, match="Did you mean 'summed'"):
        fit.intervals(part="sum")


def test_a_distribution_that_misses_every_level():
    with pytest.raises(hofdkit.InputError, match="'x2' never gives one of its levels, 'a', 'b'"):
        hofdkit.decompose({"x1": Y, "x2": ["a", "b"] * 20}, Y, inputs=[NORMAL, NORMAL])


def test_a_small_real_variation_is_not_rounding():
    assert hofdkit.decompose(X, 1 + 1e-11 * X[:, 0]).indices["x1"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"stop": "cp"}, {"dictionary": "orthogonal"}])
def test_ten_rows_are_enough(options):
    fit = hofdkit.decompose(X[:10], X[:10, 0], **options)
    assert fit.indices["x1"] == pytest.approx(1, abs=1e-6)
    assert fit.intervals()["x1"] == pytest.approx((1, 1), abs=1e-3)
