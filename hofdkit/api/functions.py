"""The public functions."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack

from hofdkit.api.pipeline import fit_many, fit_one
from hofdkit.api.results import Decomposition, Decompositions
from hofdkit.bases.protocol import Basis
from hofdkit.emulators.protocol import Emulator
from hofdkit.options.arguments import Arguments, spells_out_options, with_defaults
from hofdkit.options.checked import default_emulator
from hofdkit.results.record import Record
from hofdkit.results.saving.loading import load_saved

_ANALYZE_DEFAULTS = {"emulator": "auto", "inputs": "auto", "order": "auto"}


@spells_out_options(**_ANALYZE_DEFAULTS)
def analyze(X: Any, y: Any, **options: Unpack[Arguments]) -> Decomposition:
    """Find which inputs, alone and together, drive an output, where the inputs may be dependent.

    It emulates the output, learns the inputs' law and the order, and decomposes the emulator.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
        The inputs of n runs. Text, boolean and category columns are taken as categories.
    y : array of shape (n,)
        The output of each run: numbers, or two labels such as "pass" and "fail".
    **options
        `emulator`, `inputs` and `order` default to "auto". An option that shapes the expansion,
        from `order` to `split`, asks for that expansion alone, unless `emulator` is given too.

    Returns
    -------
    Decomposition
        Its `law` says what was assumed.

    Raises
    ------
    InputError
        If an argument cannot be used. It is a ValueError.
    MemoryError
        At once, if the request cannot fit in memory.

    Warns
    -----
    HofdkitWarning
        For each reason to doubt the result. They are kept in `Decomposition.warnings` too.

    References
    ----------
    .. [1] M. Champion, G. Chastaing, S. Gadat and C. Prieur (2013), "L2-boosting on generalized
       Hoeffding decomposition for dependent variables: application to sensitivity analysis",
       arXiv:1310.2532.
    .. [2] G. Chastaing, F. Gamboa and C. Prieur (2012), "Generalized Hoeffding-Sobol decomposition
       for dependent variables: application to sensitivity analysis", Electronic Journal of
       Statistics 6, 2420-2448.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> hofdkit.analyze(X, y).law.dependent_sets
    (('x1', 'x2'),)
    """
    return fit_one(X, y, analysis_options("analyze", options))


def analysis_options(function: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return every option, with the defaults of `analyze`."""
    given = {**_ANALYZE_DEFAULTS, "emulator": default_emulator(options), **options}
    return with_defaults(function, given)


@spells_out_options()
def decompose(X: Any, y: Any, **options: Unpack[Arguments]) -> Decomposition:
    """Do as `analyze` does, but quickly: an expansion to order 2, under the rows' own law.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
        The inputs of n runs. Text, boolean and category columns are taken as categories.
    y : array of shape (n,)
        The output of each run.
    **options
        Those of `analyze`, with the same errors and warnings.

    Returns
    -------
    Decomposition

    References
    ----------
    .. [1] M. Champion, G. Chastaing, S. Gadat and C. Prieur (2013), "L2-boosting on generalized
       Hoeffding decomposition for dependent variables: application to sensitivity analysis",
       arXiv:1310.2532.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> fit = hofdkit.decompose(X, y)
    >>> round(fit.indices["x1"], 1), round(fit.structural["x1"], 1)
    (0.5, 0.3)
    """
    return fit_one(X, y, with_defaults("decompose", options))


@spells_out_options(nan_policy=None)
def decompose_outputs(
    X: Any,
    Y: Any,
    *,
    modes: int | Literal["auto"] | None = None,
    executor: Executor | Any = None,
    output_names: Iterable[str] | None = None,
    **options: Unpack[Arguments],
) -> Decompositions:
    """Decompose several outputs of the same runs: quantities, a time series or a field.

    An output that cannot be decomposed, such as a constant one, is skipped with a warning.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
    Y : array or data frame of shape (n, m), or array of shape (n, ...)
        NaN marks a failed run, which is left out for that output alone.
    modes : "auto", int or None, default None
        None gives each output the fit that `decompose` would. Otherwise only the leading principal
        components of Y are fitted, as many as help or at most this many, and each output is a sum
        of those fits. One that they describe badly still gets its own.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where the outputs are fitted; by default on `workers` threads or, for a long job, local
        processes. It does not change the result.
    output_names : list of str, optional
        By default the frame's columns, "y1" to "ym", or "y[0,0]" and so on for a field.
    **options
        Those of `decompose`. With nan_policy="omit", rows with a missing input are left out too.
        With nan_policy="raise", a failed run is an error.

    Returns
    -------
    Decompositions
        A mapping from each output's name to its `Decomposition`, with overall indices.

    Raises
    ------
    InputError
        If an argument cannot be used, or no output can be decomposed.

    Warns
    -----
    HofdkitWarning
        For skipped outputs, failed runs, and each reason to doubt a result.

    References
    ----------
    .. [1] M. Champion, G. Chastaing, S. Gadat and C. Prieur (2013), "L2-boosting on generalized
       Hoeffding decomposition for dependent variables: application to sensitivity analysis",
       arXiv:1310.2532.

    Examples
    --------
    >>> import numpy as np
    >>> import hofdkit
    >>> X = np.random.default_rng(0).random((100, 2))
    >>> Y = X[:, [0]] * np.exp(-X[:, [1]] * np.linspace(0, 3, 500))
    >>> hofdkit.decompose_outputs(X, Y, modes="auto").to_array("x2").shape
    (500,)
    """
    return fit_many(X, Y, modes, executor, output_names, options)


def load(
    path: str | PathLike[str], bases: Iterable[Basis] = (), emulators: Iterable[Emulator] = ()
) -> Decomposition | Any:
    """Read what `Decomposition.save` or `Decompositions.save` wrote. No part is run as code.

    Parameters
    ----------
    path : str or path
    bases : list of Basis
        An instance of each basis in the fit that is not registered.
    emulators : list of Emulator
        Likewise.

    Returns
    -------
    Decomposition or Decompositions
        With the same indices and predictions, but without the original rows.

    Raises
    ------
    InputError
        If the file is not a saved fit, is damaged, or has a newer format.
    PluginError
        If a basis or an emulator is missing, or no longer gives the same values.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> hofdkit.decompose(X, y).save("fit.json")
    >>> hofdkit.load("fit.json").predict(X).shape
    (500,)
    """
    saved = load_saved(Path(path), bases, emulators)
    return Decomposition(saved) if isinstance(saved, Record) else Decompositions(saved)
