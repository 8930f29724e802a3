"""The options as users give them. Each has its name, type, default and meaning here alone."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import Parameter
from types import MappingProxyType
from typing import Annotated, Any, Final, Literal, Protocol, TypeAlias, TypedDict, TypeVar, get_args

import numpy as np

from hofdkit.bases.protocol import Basis
from hofdkit.emulators.protocol import Emulator
from hofdkit.errors import suggestion
from hofdkit.selectors.protocol import Selector

Function = TypeVar("Function", bound=Callable[..., Any])
Auto: TypeAlias = Literal["auto"]
BasisChoice: TypeAlias = str | Basis | Sequence[str | Basis]


class Estimator(Protocol):
    """What a type checker knows a scikit-learn regressor by."""

    def get_params(self, deep: bool = ...) -> Any: ...


OneEmulator: TypeAlias = str | Emulator | Estimator

PAPER: Final[Mapping[str, Any]] = MappingProxyType(
    {
        "split": 0.5,
        "stop": "cp",
        "refit": False,
        "dictionary": "orthogonal",
        "interaction_degree": None,
    }
)
"""The options of Algorithm 3 as published: ``decompose(X, y, basis=..., degree=..., **PAPER)``."""


class Arguments(TypedDict, total=False):
    """The keyword arguments of `analyze`, `decompose` and `decompose_outputs`.

    Each is annotated with its default in `decompose`.

    Attributes
    ----------
    order : int or "auto"
        The most inputs in one term. "auto" takes the higher orders that lower the held-out error,
        as far as the law can orthogonalise them.
    basis : str, Basis, list or mapping
        A registered name, with options if any ("fourier:bounds=(0, 1)"), or an instance. A list
        competes for each input by held-out error, and may include "auto", which stands for
        "legendre", "spline", "rank" and "log". A mapping gives any of these for each input name.
    degree : int, "auto" or mapping
        The functions offered for each numeric input (the paper's L), or a mapping by input name.
    interaction_degree : int, None or "auto"
        A cap on the summed degrees in a product, or None for no cap. "auto" screens the simple
        products, and goes on to richer ones where they earn their place.
    selector : str or Selector
        "auto" lets boosting compete with strategies that use no selector. Naming one leaves those
        out: "boost", "foba", "lars" or a plugin, with options ("boost:step=0.5"), or an instance.
    stop : {"auto", "cv", "bic", "cp"}
        Cross-validation, which is what "auto" means; the extended BIC; or Mallows' Cp.
    refit : bool or "auto"
        True for least squares on the chosen atoms, and False for the selector's own shrunken
        coefficients. "auto" lets held-out error choose.
    dictionary : {"auto", "product", "orthogonal"}
        Select among plain products and orthogonalise afterwards, which is what "auto" means; or
        select among orthogonalised atoms, as the paper does.
    split : float or None
        The share of the rows for Gram-Schmidt, with the others for the selection. By default both
        use all rows.
    emulator : "auto", str, Emulator, regressor, list or None
        What to fit to the runs and then decompose; None is the expansion alone. A registered
        name ("networks", "gaussian_process" or a plugin), an instance or a scikit-learn regressor
        takes its place. A list is averaged, with weights by held-out error, and may include
        "expansion". "auto" stands for that and the two built-in ones. What terms up to `order` miss
        of an emulator is pooled in one more term.
    inputs : "auto", "independent", a law, a table of shape (m, p), or None
        The law under which the decomposition and its moments are taken; None is the rows of X.
        "auto" models it where those bear a model out, and "independent" is the product of their
        marginals. A law is a list or a mapping of frozen `scipy.stats` distributions, for
        independent inputs; a `GaussianCopula`; an `InputLaw`; a problem of SALib; or any object
        that draws rows. A table has many input rows, without outputs.
    names : list of str, or None
        By default the frame's columns, or "x1" to "xp".
    categorical : list of str
        Inputs whose numbers are unordered labels.
    sample_weight : array of shape (n,), or None
        Importance weights. They define the law, and their scale is irrelevant.
    chosen : booleans of shape (n,), or None
        The runs that `suggest` gave. They are fitted like the others, but are no sample of the law,
        so they play no part in inferring that, nor in `r2`. A column "hofdkit_design" of X, as a
        study's record has, says the same.
    blocks : labels of shape (n,), str, "auto" or None
        Rows that belong together, such as one scenario under several policies. A block is held
        out and resampled whole. A name is that of a column of X, which is then no input. "auto"
        looks for inputs that repeat together, and for rows that follow one another as in a Markov
        chain. None takes the rows to be independent.
    log : list of str
        Inputs, or the output, whose logarithm is analysed. `predict` keeps the columns' units. An
        output with no name is "y", unless an input is.
    nan_policy : {"raise", "omit", "keep"}
        What to do about rows with a missing value. With "keep", a blank input is a state of its
        own, and only rows with a blank output are left out.
    rng : int, Generator or None
        Seeds the folds, the split and the resampling.
    workers : int or None
        The number of threads; all cores by default. It does not change the result.
    progress : bool or None
        By default, long runs show a bar on a terminal or in a notebook.
    """

    order: Annotated[int | Auto, 2]
    basis: Annotated[BasisChoice | Mapping[str, BasisChoice], "auto"]
    degree: Annotated[int | Auto | Mapping[str, int | Auto], "auto"]
    interaction_degree: Annotated[int | Auto | None, "auto"]
    selector: Annotated[str | Selector, "auto"]
    stop: Annotated[Literal["auto", "cv", "bic", "cp"], "auto"]
    refit: Annotated[bool | Auto, "auto"]
    dictionary: Annotated[Literal["auto", "orthogonal", "product"], "auto"]
    split: Annotated[float | None, None]
    emulator: Annotated[OneEmulator | Sequence[OneEmulator] | None, None]
    inputs: Annotated[Any, None]
    names: Annotated[Iterable[str] | None, None]
    categorical: Annotated[Iterable[str], ()]
    sample_weight: Annotated[Any, None]
    chosen: Annotated[Any, None]
    blocks: Annotated[Any, "auto"]
    log: Annotated[Iterable[str], ()]
    nan_policy: Annotated[Literal["raise", "omit", "keep"], "raise"]
    rng: Annotated[int | np.random.Generator | None, 0]
    workers: Annotated[int | None, None]
    progress: Annotated[bool | None, None]


TYPES = {name: get_args(own)[0] for name, own in Arguments.__annotations__.items()}
DEFAULTS = {name: get_args(own)[1] for name, own in Arguments.__annotations__.items()}


def with_defaults(function: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return every option, from those that a function was given."""
    for name in sorted(options.keys() - DEFAULTS.keys()):
        raise TypeError(f"{function} has no option {name!r}. {suggestion(name, DEFAULTS)}")
    return {**DEFAULTS, **options}


def spells_out_options(**defaults: Any) -> Callable[[Function], Function]:
    """Show `**options` one by one to `help` and to notebooks, as `Unpack` does to editors."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        meanings = (inspect.getdoc(Arguments) or "").partition("----------")[2]
        for name, default in (DEFAULTS | defaults).items():
            kind = re.sub(r"\b[\w.]+\.", "", inspect.formatannotation(TYPES[name]))
            own.append(Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind))
            meanings = re.sub(rf"(?m)^{name} : .*", rf"\g<0>, default {default!r}", meanings)
        function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        section = f"\nOther Parameters\n----------------{meanings}\n\nReturns\n"
        function.__doc__ = (inspect.getdoc(function) or "").replace("\nReturns\n", section)
        return function

    return decorate
