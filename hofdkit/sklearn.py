"""The decomposition as a scikit-learn regressor."""

import warnings
from collections.abc import Sequence
from math import prod
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from hofdkit.api.functions import decompose
from hofdkit.arrays import Bools, Floats
from hofdkit.dataset.arguments import read_output, read_weights
from hofdkit.dataset.cells import as_array, holds_mask
from hofdkit.dataset.columns import Column, header_of, split_columns
from hofdkit.dataset.dataset import FEWEST_ROWS, require_variation
from hofdkit.dataset.frames import named_columns
from hofdkit.dataset.row_labels import may_be_positions, row_labels
from hofdkit.errors import HofdkitWarning, InputError, import_extra

__all__ = ["HOFDRegressor"]

_base = import_extra("sklearn.base", "sklearn")
_validation = import_extra("sklearn.utils.validation", "sklearn")


class HOFDRegressor(_base.RegressorMixin, _base.BaseEstimator):  # type: ignore[misc, name-defined]
    """A regressor that predicts with the function that `hofdkit.decompose` fits.

    Parameters
    ----------
    order, basis, degree, interaction_degree, selector, stop, refit, dictionary, split, inputs, \
categorical, workers, emulator, names, blocks, log, nan_policy, progress
        As in `hofdkit.decompose`. The columns of an array are named "x1" to "xp". Labels of
        `blocks` go to `fit`, so that cross-validation splits them with the rows.
    random_state : int, RandomState or None, default 0
        Seeds the folds and the split. An integer is `decompose`'s `rng`.

    Attributes
    ----------
    decomposition_ : Decomposition or None
        The indices, intervals and plots. It is None, with a warning, if y is constant or there are
        fewer than 10 distinct runs. The regressor then predicts the mean.
    intercept_ : float
        The mean of the fitted function.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (p,)
        Only after fitting a frame whose column names are all text.

    References
    ----------
    .. [1] M. Champion, G. Chastaing, S. Gadat and C. Prieur (2013), "L2-boosting on generalized
       Hoeffding decomposition for dependent variables: application to sensitivity analysis",
       arXiv:1310.2532.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> round(HOFDRegressor().fit(X, y).score(X, y), 2)
    1.0
    """

    def __init__(
        self,
        *,
        order: int | Literal["auto"] = 2,
        basis: Any = "auto",
        degree: Any = "auto",
        interaction_degree: Any = "auto",
        selector: Any = "auto",
        stop: str = "auto",
        refit: bool | str = "auto",
        dictionary: str = "auto",
        split: float | None = None,
        inputs: Any = None,
        categorical: Any = (),
        random_state: Any = 0,
        workers: int | None = None,
        emulator: Any = None,
        names: Any = None,
        blocks: Any = "auto",
        log: Any = (),
        nan_policy: str = "raise",
        progress: bool | None = False,
    ) -> None:
        self.order = order
        self.basis = basis
        self.degree = degree
        self.interaction_degree = interaction_degree
        self.selector = selector
        self.stop = stop
        self.refit = refit
        self.dictionary = dictionary
        self.split = split
        self.inputs = inputs
        self.categorical = categorical
        self.random_state = random_state
        self.workers = workers
        self.emulator = emulator
        self.names = names
        self.blocks = blocks
        self.log = log
        self.nan_policy = nan_policy
        self.progress = progress

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy == "keep"
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None, blocks: Any = None) -> Self:
        """Decompose y.

        Parameters
        ----------
        X : array or data frame of shape (n, p)
            Text, boolean and category columns are taken as categories.
        y : array of shape (n,)
        sample_weight : array of shape (n,), optional
            A weight of k is as k copies of the row: it counts k times in every average, but as
            one run's worth of evidence, since copies tell nothing new.
        blocks : labels of shape (n,), optional
            The rows that belong together. They take the place of the parameter.

        Returns
        -------
        HOFDRegressor
        """
        X, self._has_headers = _checked(X, self)
        y = as_array(y, "y") if holds_mask(y) else y
        _validation.validate_data(self, X, y, skip_check_array=True)
        column = _validation.column_or_1d(y, warn=True)
        # A series is passed on as it is, for its name and for the check of its row labels.
        y = y if header_of(y) or row_labels(y) is not None else column
        y, sample_weight = _by_position(y, X, "y"), _by_position(sample_weight, X, "sample_weight")
        weights = read_weights(sample_weight, X, len(X))
        values = read_output(y, X, len(X), self.nan_policy)
        weights[np.isnan(values)] = 0
        if obstacle := _obstacle(X, values, weights > 0):
            warnings.warn(
                f"Every prediction is the mean of y, and `decomposition_` is None. {obstacle}",
                HofdkitWarning,
                stacklevel=2,
            )
            self.decomposition_ = None
            self.intercept_ = float(np.average(np.nan_to_num(values), weights=weights))
            return self

        options = self.get_params(deep=False)
        seed = options.pop("random_state")
        if not isinstance(seed, Integral):
            seed = _validation.check_random_state(seed).randint(2**31 - 1)
        options |= {} if blocks is None else {"blocks": _by_position(blocks, X, "blocks")}
        fit = decompose(X, y, sample_weight=sample_weight, rng=seed, **options)
        self.decomposition_, self.intercept_ = fit, fit.mean
        return self

    def predict(self, X: Any) -> Floats:
        """Evaluate the fitted function.

        Parameters
        ----------
        X : array or data frame of shape (m, p)

        Returns
        -------
        ndarray of shape (m,)
        """
        _validation.check_is_fitted(self)
        X, _ = _checked(X, self)
        _validation.validate_data(self, X, reset=False, skip_check_array=True)
        if self.decomposition_ is None:
            return np.full(len(X), self.intercept_)
        if not self._has_headers:
            X = np.asarray(X)  # Without fitted names, scikit-learn matches columns by position.
        return self.decomposition_.predict(X)


def _by_position(series: Any, X: Any, argument: str) -> Any:
    """Give a series the labels of X where its own may be a fold of an index that was reset."""
    ours, theirs = row_labels(series), row_labels(X)
    if ours is None or theirs is None or len(ours) != len(theirs) or set(ours) == set(theirs):
        return series
    if not (may_be_positions(ours, theirs) or may_be_positions(theirs, ours)):
        return series
    import pandas as pd

    warnings.warn(
        f"{argument} and X have different row labels, and are matched by position, as "
        f"scikit-learn does. Check that the rows correspond, and pass {argument}.to_numpy().",
        HofdkitWarning,
        stacklevel=3,
    )
    return pd.Series(np.ravel(series), theirs, name=header_of(series))


def _checked(X: Any, estimator: HOFDRegressor) -> tuple[Any, bool]:
    """Return X as scikit-learn can take it, and whether its columns have labels."""
    if named_columns(X, "X") is None:
        # The labels of a DataArray's rows must outlive the conversion, to be checked against y's.
        if (labels := row_labels(X)) is not None and np.ndim(X) == 2:
            columns = split_columns(X, "X")
            return _as_pandas(columns, [f"x{i + 1}" for i in range(len(columns))], labels), False
        return _checked_array(as_array(X, "X") if holds_mask(X) else X, estimator), False
    from narwhals.dependencies import is_pandas_dataframe, is_polars_dataframe

    if is_pandas_dataframe(X) or is_polars_dataframe(X):
        return X, True
    # scikit-learn would not see the names of other tables.
    columns = split_columns(X, "X")
    return _as_pandas(columns, [column.header for column in columns], row_labels(X)), True


def _as_pandas(columns: list[Column], headers: Sequence[str | None], labels: Any) -> Any:
    import pandas as pd

    series = [
        pd.Categorical(c.values, c.order, c.order is not None) if c.is_category else c.values
        for c in columns
    ]
    return pd.DataFrame(dict(enumerate(series)), labels).set_axis(list(headers), axis=1)


def _checked_array(X: Any, estimator: HOFDRegressor) -> Any:
    """Check an array as scikit-learn does, but let text stay."""
    table = np.asarray(X, object) if isinstance(X, list | tuple) else X
    may_hold_text = isinstance(table, np.ndarray) and table.dtype.kind in "OU"
    finite = estimator.nan_policy == "raise" or "allow-nan"
    options = {"input_name": "X", "estimator": estimator, "ensure_all_finite": finite}
    if may_hold_text and any(isinstance(cell, str) for cell in np.ravel(table)):
        return _validation.check_array(table, dtype=None, **options)
    return _validation.check_array(X, **options)


def _obstacle(X: Any, y: Floats, counted: Bools) -> str | None:
    """Say why the `counted` rows (n,) support no more than a mean, if that is so."""
    if _are_few([column.values for column in split_columns(X, "X")], y, counted):
        return f"There are fewer than {FEWEST_ROWS} distinct runs with weight. Add runs."
    try:
        require_variation(y[counted])
    except InputError as error:
        return str(error)
    return None


def _are_few(columns: list[NDArray[Any]], y: Floats, counted: Bools) -> bool:
    runs: set[tuple[Any, ...]] = set()
    for row in np.flatnonzero(counted):
        runs.add((y[row], *(column[row] for column in columns)))
        if len(runs) >= FEWEST_ROWS:
            return False
    # Copies are enough where the inputs have so few combinations that any new run is a copy too.
    combinations = prod(len(set(levels)) for levels in list(zip(*runs, strict=True))[1:])
    return int(counted.sum()) < max(FEWEST_ROWS, 3 * combinations)
