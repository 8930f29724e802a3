"""The options of a fit, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from hofdkit.bases.protocol import Basis
from hofdkit.emulators.protocol import Emulator
from hofdkit.errors import InputError, PluginError, is_count, require_names, suggestion
from hofdkit.options.arguments import TYPES
from hofdkit.plugins import registry
from hofdkit.plugins.regressors import Regressor, is_regressor
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.threads import Runner
from hofdkit.selectors.protocol import Selector

# A search starts from the first of these that suits an input's sample.
AUTOMATIC_FAMILIES = ("legendre", "spline", "rank", "log")
AUTOMATIC_EMULATORS = ("gaussian_process", "networks")
# What `emulator` calls the expansion that is fitted to the runs, which is the core's and no plugin.
EXPANSION = "expansion"
# What stands in their place where a model is its own emulator.
MODEL = "model"
FACTOR_FAMILY = "categorical"
MOST_FUNCTIONS = 500

_SETTINGS = (
    *("order", "basis", "degree", "interaction_degree", "selector"),
    *("stop", "refit", "dictionary", "split"),
)


@dataclass(frozen=True, eq=False)
class Family:
    """A basis and the name to report it by."""

    label: str
    basis: Basis


@dataclass(frozen=True, eq=False)
class Candidate:
    """An emulator and the name to report it by."""

    label: str
    emulator: Emulator


@dataclass(frozen=True)
class Options:
    """Every option, with "auto" resolved where no data is needed for that.

    Attributes
    ----------
    order, finds_order
        The highest order of a term; or where the search starts, if it is to find the order.
    families : tuple of p tuples of Family
        The bases that compete for each input.
    degrees : tuple of p (int or None)
        None is automatic.
    emulators, blends_expansion
        The candidates for the weighted mean, and whether the expansion is one too.
    factors : frozenset of str
        The inputs that the user declared unordered.
    logs, output_logs : frozenset of str
        The inputs, and the outputs, whose logarithms are analysed.
    settings : dict
        The options that shape the fit, as plain data, for reports.
    """

    order: int
    finds_order: bool
    families: tuple[tuple[Family, ...], ...]
    degrees: tuple[int | None, ...]
    interaction_degree: int | str | None
    selector: Selector
    selector_label: str
    insists_on_selector: bool
    stop: str
    refit: bool | None
    orthogonal: bool
    split: float | None
    emulators: tuple[Candidate, ...]
    blends_expansion: bool
    factors: frozenset[str]
    nan_policy: str
    finds_blocks: bool
    logs: frozenset[str]
    output_logs: frozenset[str]
    seed: int
    workers: int | None
    progress: bool | None
    settings: dict[str, Any]

    @property
    def cap(self) -> int | None:
        """The user's limit on the summed degrees of a product."""
        return self.interaction_degree if isinstance(self.interaction_degree, int) else None

    @property
    def infers_law(self) -> bool:
        """Whether the law is to be learned from these very runs."""
        return self.settings.get("inputs") == "auto"

    @property
    def cross_validates(self) -> bool:
        """Whether held-out error says where to stop, and not an information criterion."""
        return self.stop == "cv"

    @property
    def is_automatic(self) -> bool:
        """Whether the user has left the choice of a strategy open."""
        is_named = self.orthogonal or self.insists_on_selector or self.refit is not None
        return self.cross_validates and not is_named

    def generator(self, *stream: int) -> np.random.Generator:
        """Return random numbers that depend on the seed and the stream's numbers alone."""
        return np.random.default_rng([self.seed, *stream] if stream else self.seed)

    def runner(self) -> Runner:
        return Runner(self.workers, self.progress)


def read_options(
    names: list[str], outputs: Iterable[str], are_named: bool, given: Mapping[str, Any]
) -> Options:
    """Check the keyword arguments of `decompose`, for inputs and outputs of these names.

    Unless the user has named the outputs, a name that an input has too means that input.
    """
    order, cap, refit, split = (given[k] for k in ("order", "interaction_degree", "refit", "split"))
    order = 2 if _is_auto(order) else order
    if not is_count(order):
        raise InputError(
            f"order={order!r} is not a count. Give a whole number from 1 up, or 'auto'."
        )
    if not (cap is None or _is_auto(cap) or (is_count(cap) and cap >= min(order, len(names)))):
        cause = (
            "{@interaction_degree=} allows no product of {@order=}. Give a whole number from "
            "{order} up, or 'auto'."
        )
        raise InputError(phrase(cause, interaction_degree=cap, order=order))
    for argument in ("stop", "dictionary", "nan_policy"):
        known = get_args(TYPES[argument])
        if not (isinstance(value := given[argument], str) and value in known):
            raise InputError(f"{argument}={value!r} is not known. {suggestion(value, known)}")
    if not (isinstance(refit, bool | np.bool_) or _is_auto(refit)):
        raise InputError(f"refit={refit!r} is not known. Give True, False or 'auto'.")
    if not (split is None or (isinstance(split, Real) and 0 < float(split) < 1)):
        raise InputError(f"split={split!r} is not a share. Give a number between 0 and 1, or None.")
    categorical = _read_names(given["categorical"], names, "categorical")
    logs = _read_names(given["log"], [*names, *outputs], "log")

    families = _per_input(given["basis"], names, "basis", _read_families)
    declared = (n for n, own in zip(names, families, strict=True) if own[0].label == FACTOR_FAMILY)
    seed, is_named = read_seed(given["rng"]), not _is_auto(given["selector"])
    selector = given["selector"] if is_named else "boost"
    settings = {name: given[name] for name in _SETTINGS} | {"categorical": categorical, "rng": seed}
    if given["blocks"] is None or (isinstance(given["blocks"], str) and given["blocks"] != "auto"):
        settings["blocks"] = given["blocks"]
    settings |= {"nan_policy": "keep"} if given["nan_policy"] == "keep" else {}
    settings |= {"inputs": "auto"} if _is_auto(given["inputs"]) else {}
    settings |= {"log": logs} if logs else {}
    emulators, blends_expansion = _read_emulators(given["emulator"])
    if emulators:
        labels = [own.label for own in emulators] + [EXPANSION] * blends_expansion
        settings["emulator"] = "auto" if _is_auto(given["emulator"]) else labels
    return Options(
        order=int(order),
        finds_order=_is_auto(given["order"]),
        families=families,
        degrees=_per_input(given["degree"], names, "degree", _read_degree),
        interaction_degree=int(cap) if is_count(cap) else cap,
        selector=registry.create("selector", selector),
        selector_label=registry.label("selector", selector),
        insists_on_selector=is_named,
        stop="cv" if _is_auto(given["stop"]) else given["stop"],
        refit=None if _is_auto(refit) else bool(refit),
        orthogonal=given["dictionary"] == "orthogonal",
        split=None if split is None else float(split),
        emulators=emulators,
        blends_expansion=blends_expansion,
        factors=frozenset([*categorical, *declared]),
        nan_policy=given["nan_policy"],
        finds_blocks=given["blocks"] is not None,
        logs=frozenset(logs),
        output_logs=frozenset(logs).difference(() if are_named else names),
        seed=seed,
        workers=given["workers"],
        progress=given["progress"],
        settings=_plain(settings),
    )


def _read_names(chosen: Any, names: list[str], argument: str) -> list[str]:
    is_list = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    listed = [str(name) for name in (chosen if is_list else [] if chosen is None else [chosen])]
    require_names(listed, names, argument)
    return listed


def family(spec: Any) -> Family:
    """Look up one basis."""
    basis = registry.create("basis", spec)
    return Family(registry.label("basis", spec), basis)


def built_in(name: str) -> Family:
    """Look up a basis that the user did not name, and that no installed plugin may disturb."""
    return Family(name, registry.create_built_in(name))


def _read_families(choice: Any) -> tuple[Family, ...]:
    families: list[Family] = []
    for spec in choice if isinstance(choice, list | tuple) else [choice]:
        families += map(built_in, AUTOMATIC_FAMILIES) if _is_auto(spec) else [family(spec)]
    if not families:
        raise InputError("basis is an empty list. Give at least one basis, or 'auto'.")
    return tuple(families)


def default_emulator(given: Mapping[str, Any]) -> str | None:
    """Return what `analyze` takes for `emulator`, where only these options are given.

    One who shapes the expansion asks for that expansion: `order=2` means no term beyond pairs.
    """
    shaping = {name: given[name] for name in _SETTINGS if name in given}
    is_open = shaping.pop("split", None) is None and all(map(_is_auto, shaping.values()))
    return "auto" if is_open else None


def _read_emulators(choice: Any) -> tuple[tuple[Candidate, ...], bool]:
    """Return the emulators, and whether the expansion competes with them."""
    specs = (
        choice if isinstance(choice, list | tuple) else [EXPANSION if choice is None else choice]
    )
    if not specs:
        raise InputError("emulator is an empty list. Give at least one emulator, 'auto' or None.")
    words = [spec for spec in specs if isinstance(spec, str) and spec in ("auto", EXPANSION)]
    found = [candidate(spec) for spec in specs if not (isinstance(spec, str) and spec in words)]
    found += map(built_in_emulator, AUTOMATIC_EMULATORS if "auto" in words else ())
    return tuple(found), bool(words)


def built_in_emulator(name: str) -> Candidate:
    return Candidate(name, registry.create_built_in(name, "emulator"))


def candidate(spec: Any) -> Candidate:
    """Look up one emulator."""
    if is_regressor(spec):
        regressor = Regressor(spec)
        return Candidate(type(regressor.estimator).__name__, regressor)
    label, emulator = registry.label("emulator", spec), registry.create("emulator", spec)
    if not is_count(members := getattr(emulator, "members", 1)):
        raise PluginError(f"The emulator {label!r} has members={members!r}. Give it 1 or more.")
    return Candidate(label, emulator)


def _read_degree(degree: Any) -> int | None:
    if _is_auto(degree):
        return None
    if not (is_count(degree) and degree <= MOST_FUNCTIONS):
        cause = (
            "{@degree=} is not a number of functions. Give a whole number from 1 to {most}, "
            "'auto', or a mapping from input names to those."
        )
        raise InputError(phrase(cause, degree=degree, most=MOST_FUNCTIONS))
    return int(degree)


def _per_input(option: Any, names: list[str], argument: str, read: Any) -> tuple[Any, ...]:
    if not isinstance(option, Mapping):
        return (read(option),) * len(names)
    require_names(option, names, argument)
    given, default = {str(name): read(value) for name, value in option.items()}, read("auto")
    return tuple(given.get(name, default) for name in names)


def read_seed(rng: Any) -> int:
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rng={rng!r} is not a seed. Give a whole number from 0 up, a NumPy Generator, or None."
        ) from error


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else repr(value)
