"""The pipeline: check the data, emulate the output, decompose that under a law, make the result."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hofdkit.api.results import Decomposition, Decompositions
from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Basis
from hofdkit.dataset.arguments import read_output, read_weights, require_finite, split_table
from hofdkit.dataset.blocks import split_blocks
from hofdkit.dataset.columns import header_of
from hofdkit.dataset.dataset import read_dataset, require_variation
from hofdkit.dataset.encoding import logarithm
from hofdkit.dataset.outputs import Output, split_outputs
from hofdkit.dataset.serial import is_sorted
from hofdkit.decomposition.decomposing import Decomposer
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.fitting import emulate
from hofdkit.emulators.protocol import Emulator
from hofdkit.errors import HofdkitWarning, InputError, suggestion
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.reading import read_law
from hofdkit.options.checked import BasisChoice, EmulatorChoice, default_emulator, read_options
from hofdkit.outputs.batch import Batch, failures_note
from hofdkit.outputs.field import FieldFit, require_modes
from hofdkit.remarks.remark import phrase
from hofdkit.results.record import Record
from hofdkit.results.saving.loading import load_saved
from hofdkit.results.saving.outputs import Outputs
from hofdkit.runtime.executors import read_executor
from hofdkit.runtime.threads import serial_blas
from hofdkit.selectors.protocol import Selector


def decompose(
    X: Any,
    y: Any,
    *,
    order: int | Literal["auto"] = 2,
    basis: BasisChoice | Mapping[str, BasisChoice] = "auto",
    degree: int | Literal["auto"] | Mapping[str, int | Literal["auto"]] = "auto",
    interaction_degree: int | Literal["auto"] | None = "auto",
    selector: str | Selector = "auto",
    stop: Literal["auto", "cv", "bic", "cp"] = "auto",
    refit: bool | Literal["auto"] = "auto",
    dictionary: Literal["auto", "orthogonal", "product"] = "auto",
    split: float | None = None,
    emulator: EmulatorChoice = None,
    inputs: Any = None,
    names: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
    sample_weight: Any = None,
    blocks: Any = "auto",
    log: Iterable[str] = (),
    nan_policy: Literal["raise", "omit", "keep"] = "raise",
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
    order : int or "auto", default 2
        The most inputs in one term. "auto" takes the higher orders that lower the held-out error,
        as far as the law can orthogonalise them.
    basis : str, Basis, list or mapping, default "auto"
        A registered name, with options if any ("fourier:bounds=(0, 1)"), or an instance. A list
        competes for each input by held-out error, and may include "auto", which stands for
        "legendre", "spline", "rank" and "log". A mapping gives any of these for each input name.
    degree : int, "auto" or mapping, default "auto"
        The functions offered for each numeric input (the paper's L), or a mapping by input name.
    interaction_degree : int, None or "auto", default "auto"
        A cap on the summed degrees in a product, or None for no cap. "auto" screens the simple
        products, and goes on to richer ones where they earn their place.
    selector : str or Selector, default "auto"
        "auto" lets boosting compete with strategies that use no selector. Naming one leaves those
        out: "boost", "foba", "lars" or a plugin, with options ("boost:step=0.5"), or an instance.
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
    emulator : "auto", str, Emulator, regressor or list, optional
        What to fit to the runs and then decompose; by default the expansion alone. A registered
        name ("networks", "gaussian_process" or a plugin), an instance or a scikit-learn regressor
        takes its place. A list is averaged, with weights by held-out error, and may include
        "expansion". "auto" stands for that and the two built-in ones. What terms up to `order` miss
        of an emulator is pooled in one more term.
    inputs : "auto", "independent", a law, or a table of shape (m, p), optional
        The law under which the decomposition and its moments are taken; by default the rows of X.
        "auto" models it where those bear a model out, and "independent" is the product of their
        marginals. A law is a list or a mapping of frozen `scipy.stats` distributions, for
        independent inputs; a `GaussianCopula`; an `InputLaw`; a problem of SALib; or any object
        that draws rows. A table has many input rows, without outputs.
    names : list of str, optional
        By default the frame's columns, or "x1" to "xp".
    categorical : list of str
        Inputs whose numbers are unordered labels.
    sample_weight : array of shape (n,), optional
        Importance weights. They define the law, and their scale is irrelevant.
    blocks : labels of shape (n,), str, "auto" or None, default "auto"
        Rows that belong together, such as one scenario under several policies. A block is held
        out and resampled whole. A name is that of a column of X, which is then no input. "auto"
        looks for inputs that repeat together, and for rows that follow one another as in a Markov
        chain. None takes the rows to be independent.
    log : list of str
        Inputs, or the output, whose logarithm is analysed. `predict` keeps the columns' units. An
        output with no name is "y", unless an input is.
    nan_policy : {"raise", "omit", "keep"}, default "raise"
        What to do about rows with a missing value. With "keep", a blank input is a state of its
        own, and only rows with a blank output are left out.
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
    >>> fit = hofdkit.decompose(X, y)
    >>> round(fit.indices["x1"], 1), round(fit.structural["x1"], 1)
    (0.5, 0.3)
    """
    return _decompose(X, y, locals())


def analyze(X: Any, y: Any, **options: Any) -> Decomposition:
    """Do as `decompose` does, but emulate the output, and learn the law and the order.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
    y : array of shape (n,)
    **options
        Those of `decompose`, but that `emulator`, `inputs` and `order` default to "auto". An option
        that shapes the expansion, from `order` to `split`, asks for that expansion alone, unless
        `emulator` is given too.

    Returns
    -------
    Decomposition
        Its `law` says what was assumed.

    References
    ----------
    .. [1] M. Champion, G. Chastaing, S. Gadat and C. Prieur (2013), "L2-boosting on generalized
       Hoeffding decomposition for dependent variables: application to sensitivity analysis",
       arXiv:1310.2532.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> hofdkit.analyze(X, y).law.dependent_sets
    (('x1', 'x2'),)
    """
    defaults = {"emulator": default_emulator(options), "inputs": "auto", "order": "auto"}
    return _decompose(X, y, _with_defaults("analyze", defaults | options))


def _with_defaults(function: str, options: Mapping[str, Any]) -> dict[str, Any]:
    defaults = decompose.__kwdefaults__ or {}
    for name in sorted(options.keys() - defaults.keys()):
        raise TypeError(f"{function} has no option {name!r}. {suggestion(name, defaults)}")
    return {**defaults, **options}


def _decompose(X: Any, y: Any, given: Mapping[str, Any]) -> Decomposition:
    columns, names, labels = split_blocks(given["blocks"], X, *split_table(X, given["names"]))
    name, rows = header_of(y), len(columns[0].values)
    options = read_options(names, [name or "y"], bool(name), given)
    weights = read_weights(given["sample_weight"], X, rows)
    output = read_output(y, X, rows, "raise" if options.nan_policy == "raise" else "omit")
    dataset = read_dataset(
        columns, names, options, weights, labels, np.isnan(output), is_sorted(output)
    )
    with serial_blas():
        setup = Setup.of(dataset, options, read_law(given["inputs"], dataset, options))
        require_variation(output[dataset.used], f"The output {name!r}" if name else "y")
        record = _fit(setup, setup.workspace(options.runner()), output[dataset.used], name or "y")
    for message in record.remarks.warnings:
        warnings.warn(message, HofdkitWarning, stacklevel=3)
    return Decomposition(record)


def _fit(
    setup: Setup, workspace: Workspace, y: Floats, name: str, validate: bool = False
) -> Record:
    """The pipeline for one checked output y (n,): its emulation, its decomposition, the result."""
    output = Output.of(
        logarithm(y, name) if name in setup.options.output_logs else y, setup.dataset.weights
    )
    emulation = emulate(workspace, output, cross_validate=validate or setup.law is not None)
    record = Record.of(name, setup, emulation, Decomposer(setup, workspace, emulation).decompose())
    record.appraise(workspace)
    return record


def decompose_outputs(
    X: Any,
    Y: Any,
    *,
    modes: int | Literal["auto"] | None = None,
    executor: Executor | Any = None,
    output_names: Iterable[str] | None = None,
    **options: Any,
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
    require_modes(modes)
    policy, given = options.get("nan_policy"), _with_defaults("decompose_outputs", options)
    given["nan_policy"] = "raise" if policy is None else policy
    columns, names, labels = split_blocks(given["blocks"], X, *split_table(X, given["names"]))
    executor, rows = read_executor(executor), len(columns[0].values)
    weights = read_weights(given["sample_weight"], X, rows)
    outputs, shape = split_outputs(Y, X, rows, output_names)
    are_named = output_names is not None or any(own.header for own in outputs.values())
    checked = read_options(names, outputs, are_named, given)
    for name, column in outputs.items() if policy == "raise" else ():
        require_finite(column, f"Output {name!r}", "Leave out nan_policy to carry on.")
    with serial_blas():
        by_output = any(own.is_numeric and is_sorted(own.values) for own in outputs.values())
        batch = Batch(columns, names, checked, weights, labels, given["inputs"], by_output)
        with batch.sharing():
            field = FieldFit(batch, _fit, partial(_fit, validate=True), outputs, executor)
            field.fit(modes)
    if len(skipped := field.skipped) == len(outputs):
        name = next(iter(outputs))
        raise InputError(phrase("{@no output} {name!r}: {why}", name=name, why=skipped[name]))
    failures = failures_note(outputs, skipped)
    found = Outputs(tuple(outputs), shape, field.records, field.mixtures, skipped, failures)
    # With very many outputs, their columns take as much room as the result's own tables will.
    del outputs, field
    result = Decompositions(found)
    for message in (*(failures if policy is None else ()), *result.remarks.warnings):
        warnings.warn(message, HofdkitWarning, stacklevel=2)
    return result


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
