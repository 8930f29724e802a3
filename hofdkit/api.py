"""Making a decomposition, from runs or from a file."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hofdkit.bases.protocol import Basis
from hofdkit.data import dataset as runs
from hofdkit.data.columns import header_of
from hofdkit.decomposition import Decomposition
from hofdkit.errors import HofdkitWarning
from hofdkit.options import BasisChoice
from hofdkit.results.record import record_output
from hofdkit.results.request import Request
from hofdkit.results.saving.fits import load_record
from hofdkit.results.study import Study
from hofdkit.runtime.threads import Runner, serial_blas
from hofdkit.selectors.protocol import Selector


def decompose(
    X: Any,
    y: Any,
    *,
    order: int = 2,
    basis: BasisChoice | Mapping[str, BasisChoice] = "auto",
    degree: int | Literal["auto"] | Mapping[str, int | Literal["auto"]] = "auto",
    interaction_degree: int | Literal["auto"] | None = "auto",
    selector: str | Selector = "boost",
    stop: Literal["auto", "cv", "bic", "cp"] = "auto",
    refit: bool | Literal["auto"] = "auto",
    dictionary: Literal["auto", "orthogonal", "product"] = "auto",
    split: float | None = None,
    inputs: Any = None,
    names: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
    sample_weight: Any = None,
    nan_policy: Literal["raise", "omit"] = "raise",
    rng: int | np.random.Generator | None = 0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Decomposition:
    """Find which inputs, alone and together, drive an output, where the inputs may be dependent.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
        The inputs of n runs. Text, boolean and category columns are taken as categories.
    y : array of shape (n,)
        The output of each run.
    order : int, default 2
        The most inputs in one term.
    basis : str, Basis, list or mapping, default "auto"
        A registered name, with options if any ("fourier:bounds=(0, 1)"), or an instance. A list
        competes for each input by held-out error, and may include "auto", which stands for
        "legendre", "spline", "rank" and "log". A mapping gives any of these for each input name.
    degree : int, "auto" or mapping, default "auto"
        The functions offered for each numeric input (the paper's L), or a mapping by input name.
    interaction_degree : int, None or "auto", default "auto"
        A cap on the summed degrees in a product, or None for no cap. "auto" screens the simple
        products, and goes on to richer ones where they earn their place.
    selector : str or Selector, default "boost"
        "boost", "foba", "lars" or a plugin's name, with options if any ("boost:step=0.5"), or an
        instance.
    stop : {"auto", "cv", "bic", "cp"}, default "auto"
        Cross-validation, which is what "auto" means; the extended BIC; or Mallows' Cp.
    refit : bool or "auto", default "auto"
        True for least squares on the chosen atoms, and False for the selector's own shrunken
        coefficients. "auto" lets held-out error choose.
    dictionary : {"auto", "product", "orthogonal"}, default "auto"
        Select among plain products and orthogonalise afterwards, which is what "auto" means; or
        select among orthogonalised atoms, as the paper does.
    split : float, optional
        The share of the rows for Gram-Schmidt, with the others for the selection. By default both
        use all rows.
    inputs : table of shape (m, p), list of distributions or "independent", optional
        The law of the inputs, where it is known better than X shows it: many input rows without
        outputs, one frozen `scipy.stats` distribution for each independent input, or the product
        of the marginals of X. The decomposition and its moments are taken under that law.
    names : list of str, optional
        By default the frame's columns, or "x1" to "xp".
    categorical : list of str
        Inputs whose numbers are unordered labels.
    sample_weight : array of shape (n,), optional
        Importance weights. They define the law, and their scale is irrelevant.
    nan_policy : {"raise", "omit"}, default "raise"
        What to do about rows with a missing value.
    rng : int, Generator or None, default 0
        Seeds the folds, the split and the resampling.
    workers : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool, optional
        By default, long runs show a bar on a terminal or in a notebook.

    Returns
    -------
    Decomposition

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
    """
    runner = Runner(workers, progress)
    request = Request.read(
        X,
        order=order,
        basis=basis,
        degree=degree,
        interaction_degree=interaction_degree,
        selector=selector,
        stop=stop,
        refit=refit,
        dictionary=dictionary,
        split=split,
        inputs=inputs,
        names=names,
        categorical=categorical,
        sample_weight=sample_weight,
        nan_policy=nan_policy,
        rng=rng,
    )
    output = runs.read_output(y, X, request.rows, nan_policy)
    name = header_of(y)
    with serial_blas():
        setup = request.setup(np.isnan(output))
        output = output[setup.inputs.used]
        runs.require_variation(output, f"The output {name!r}" if name else "y")
        record = record_output(Study(setup, runner), output, name or "y", workers, progress)
    for message in record.warnings:
        warnings.warn(message, HofdkitWarning, stacklevel=2)
    return Decomposition(record)


def load(path: str | PathLike[str], bases: Iterable[Basis] = ()) -> Decomposition:
    """Read a fit that `Decomposition.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
    bases : list of Basis
        An instance of each basis in the fit that is not registered.

    Returns
    -------
    Decomposition
        With the same indices and predictions, but without the original rows.

    Raises
    ------
    InputError
        If the file is not a saved fit, is damaged, or has a newer format.
    PluginError
        If a basis is missing, or no longer gives the same values.
    """
    return Decomposition(load_record(Path(path), bases))
