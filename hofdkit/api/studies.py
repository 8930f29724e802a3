"""The public functions that start from a model or a law, and not from runs."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from hofdkit.api.functions import analysis_options
from hofdkit.api.loop import Loop
from hofdkit.api.pipeline import fit_given
from hofdkit.api.results import Decomposition
from hofdkit.dataset.dataset import FEWEST_ROWS
from hofdkit.dataset.encoding import RARE_BELOW
from hofdkit.driving.batches import Batches
from hofdkit.driving.calling import Caller
from hofdkit.driving.itself import cheap_function
from hofdkit.driving.log import RunLog
from hofdkit.errors import HofdkitWarning, InputError, require_run_count
from hofdkit.laws.alone import RowFormat, law_alone
from hofdkit.laws.first_runs import first_runs
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.margins import Discrete, Observed
from hofdkit.options.checked import read_options, read_seed
from hofdkit.results.event import read_thresholds
from hofdkit.runtime.executors import read_executor

# The rows on which `explain` learns the inputs' levels and ranges, and draws its pictures.
_EXPLAINED_ROWS = 4000
# A study that may stop early starts with this many runs an input.
_FIRST_RUNS = 10
# Options that describe rows, of which there are none yet.
_OF_ROWS = ("sample_weight", "chosen")


def design(inputs: Any, n: int, rng: int | np.random.Generator | None = 0) -> Any:
    """Give the first runs of a study: a sample of the law that fills its space evenly.

    It is a Latin hypercube that keeps the inputs' dependence. Of a table it takes actual rows.

    Parameters
    ----------
    inputs : a law, a table of shape (m, p), or the path of a law file
        As for `analyze`.
    n : int
        The number of runs.
    rng : int, Generator or None, default 0

    Returns
    -------
    pandas.DataFrame or ndarray of shape (n, p)
        A data frame if the law names its inputs.

    Examples
    --------
    >>> from scipy import stats
    >>> import hofdkit
    >>> hofdkit.design({"load": stats.norm(50, 5), "span": stats.uniform(2, 1)}, 40).shape
    (40, 2)
    """
    require_run_count("n", n)
    law, rows = law_alone(inputs, seed := read_seed(rng))
    return rows.table(first_runs(law, n, np.random.default_rng([seed, 0])))


def study(
    model: Any,
    inputs: Any,
    budget: int,
    batch: int | None = None,
    executor: Executor | Any = None,
    record: str | PathLike[str] | None = None,
    *,
    above: float | None = None,
    below: float | None = None,
    width: float | None = None,
    vectorized: bool | None = None,
    **options: Any,
) -> Decomposition:
    """Run a dear model where its runs teach the most, and analyse it.

    Half of the budget fills the space, and the rest is chosen in batches by `suggest`. A run that
    raises or gives NaN has failed, and later batches avoid its region.

    Parameters
    ----------
    model : callable
        It takes rows (n, p) and returns (n,), or takes one run and returns a number. It gets a data
        frame or a series if the law names its inputs. It may also have an argument for each input.
    inputs : a law, a table of shape (m, p), or the path of a law file
    budget : int
        The most runs to make, failed ones and those in the record included.
    batch : int, optional
        The runs to choose at a time. By default there are up to four batches.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the runs of a batch are made.
    record : str or path, optional
        A CSV file that gets each run as it ends. The same call carries on from it, and so does one
        with a larger budget. It is known by its law and `rng`, so give a new model a new file.
    above, below : float, optional
        Aim the chosen runs at the boundary of this event.
    width : float, optional
        Stop once the 95% interval of every total effect, the event's if there is one, is narrower.
    vectorized : bool, optional
        By default each call has one row, and the first run is made alone to find the model's form.
        False says that it takes one run. True says that it takes rows: without an executor it then
        gets a whole batch at once, and an error that it raises ends the study.
    **options
        Those of `analyze`, such as `rng` and `progress`.

    Returns
    -------
    Decomposition
        Its `r2` and intervals are judged on the space-filling runs alone.

    Raises
    ------
    InputError
        If an argument cannot be used, or the record is another study's.
    Exception
        The model's own, if every run of the first batch fails.

    Examples
    --------
    >>> from scipy import stats
    >>> import hofdkit
    >>> fit = hofdkit.study(lambda a, b: 3 * a + 4 * b, [stats.norm()] * 2, budget=30)
    >>> round(fit.indices["x2"], 2)
    0.64
    """
    given, law, rows = _checked("study", inputs, options)
    for name, count in {"budget": budget, "batch": 1 if batch is None else batch}.items():
        require_run_count(name, count)
    if budget < FEWEST_ROWS:
        raise InputError(f"budget={budget} is too few runs for a fit. Give {FEWEST_ROWS} or more.")
    if not (width is None or (isinstance(width, Real) and width > 0)):
        raise InputError(f"width={width!r} is not a width. Give a share such as 0.05, or None.")
    event = None if above is None and below is None else read_thresholds(above, below)
    if given["blocks"] is not None:
        raise InputError("study makes its own rows, so it takes no `blocks`. Leave it out.")
    name = "y" if "y" not in law.margins else "output"
    runner = read_options(list(law.margins), [name], True, given).runner()
    callers, executor = Caller.possible(model, rows, vectorized), read_executor(executor)
    first = budget // 2 if width is None else min(budget // 2, _FIRST_RUNS * len(law.margins))
    first = max(first, 2 * FEWEST_ROWS, RARE_BELOW * _most_labels(law, budget))
    log = RunLog(record, law, given["rng"], name, min(first, budget))
    batches = Batches(callers, rows, log, executor, bool(vectorized), runner, budget)
    fit = Loop(batches, given, name, event, width).run(batch)
    for message in fit.remarks.warnings:
        warnings.warn(message, HofdkitWarning, stacklevel=2)
    return fit


def explain(
    model: Any, inputs: Any, *, vectorized: bool | None = None, **options: Any
) -> Decomposition:
    """Decompose a cheap function or a fitted estimator itself, with no emulator in between.

    Each question then calls the model on some hundred thousand rows.

    Parameters
    ----------
    model : callable, or estimator with `predict`
        A function is as for `study`. Of a classifier, the probability of its second class is taken.
    inputs : a law, a table of shape (m, p), or the path of a law file
        For an estimator, give its own data. The model is then asked about those rows, and about
        draws from a smooth model of them that keep their dependence.
    vectorized : bool, optional
        Whether a function takes many rows. By default that is tried first.
    **options
        Those of `analyze`, such as `order`, but not `emulator`.

    Returns
    -------
    Decomposition
        Its `predict` calls the model, so it can be pickled but not saved.

    Examples
    --------
    >>> from scipy import stats
    >>> import hofdkit
    >>> fit = hofdkit.explain(lambda x: x[:, 0] * x[:, 1], [stats.uniform()] * 2)
    >>> round(fit.indices["x1", "x2"], 2)
    0.14
    """
    if "emulator" in options:
        raise InputError("explain takes no emulator: the model is its own. For one, use `study`.")
    given, law, rows = _checked("explain", inputs, options)
    margins = [own for own in law.margins.values() if isinstance(own, Observed)]
    if len(margins) == len(law.margins) and (len(margins) == 1 or rows.names in law.dependent_sets):
        X, given["inputs"] = rows.table([own.values for own in margins]), None
        given["blocks"] = options.get("blocks", "auto")
    else:
        X = rows.table(first_runs(law, _EXPLAINED_ROWS, np.random.default_rng([given["rng"], 0])))
    function = cheap_function(model, X, rows, vectorized)
    return fit_given(X, function, rows, given | {"emulator": "networks"})


def _most_labels(law: InputLaw, budget: int) -> int:
    """Return how many labels the largest category has. The first design must try each."""
    counts = {
        name: len(own.labels) for name, own in law.margins.items() if isinstance(own, Discrete)
    }
    for name in (name for name, count in counts.items() if count > budget):
        raise InputError(
            f"budget={budget} cannot try each of the {counts[name]} levels of {name!r}. Raise it, "
            "or merge some levels."
        )
    return max(counts.values(), default=0)


def _checked(
    function: str, inputs: Any, options: Mapping[str, Any]
) -> tuple[dict[str, Any], InputLaw, RowFormat]:
    """Return every option for rows that are drawn from a law, that law, and the rows' form."""
    for name in set(_OF_ROWS) & options.keys():
        raise InputError(f"{function} makes its own rows, so it takes no `{name}`. Leave it out.")
    given = analysis_options(function, {"blocks": None, "nan_policy": "keep", **options})
    law, rows = law_alone(inputs, seed := read_seed(given["rng"]), given["names"])
    return given | {"inputs": law, "rng": seed, "names": None}, law, rows
