"""The tables of docs/accuracy.md. Each part yields its header, and then its rows."""

import sys
import time
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

import hofdkit
from comparison import processes as own
from comparison import simulators
from comparison.cases import CASES, NEAR_MISSES, OTHER_LAWS
from comparison.checks import check_effects, check_terms
from comparison.peers import PEERS, Peer
from comparison.simulators import Estimate, Method, Simulator
from comparison.truth import Case

Rows = Iterator[list[str]]
Adapter = TypeVar("Adapter", Peer, Method)

# A slow peer gets no further sample after this long with one setting.
_PEER_SECONDS = 10
# For each file of the UCI repository: how to read it, its output, and the columns to leave out.
_TABLES = {
    "airfoil_self_noise.dat": ({"sep": "\t"}, 5, []),
    "abalone.data": ({}, 8, []),
    "auto-mpg.data": ({"sep": r"\s+", "na_values": "?"}, 0, [8]),
    "winequality-red.csv": ({"sep": ";"}, 11, []),
}


def _fit(case: Case, seed: int, by: Callable, **options) -> hofdkit.Decomposition:
    return by(*case.sample(seed), categorical=[f"x{i + 1}" for i in case.categorical], **options)


def _error(case: Case, by: Callable, samples: int, **options) -> float:
    errors = []
    for seed in range(samples):
        indices = _fit(case, seed, by, **options).indices.items()
        errors.append(case.error({tuple(int(x[1:]) - 1 for x in u): s for u, s in indices}))
    return float(np.median(errors))


def _peer_error(case: Case, peer: Peer, samples: int) -> str:
    """Give the median under the peer's best setting, which only the truth can tell."""
    medians = {}
    for setting in peer.settings if case.p <= peer.most_inputs else ():
        start, errors = time.monotonic(), []
        with suppress(Exception):
            while len(errors) < samples and time.monotonic() - start < _PEER_SECONDS:
                errors.append(case.error(peer.indices(*case.sample(len(errors)), setting)))
        if errors:
            medians[np.median(errors)] = "*" * (len(errors) < samples)
        # The later settings are dearer still.
        if len(errors) == 1 < samples:
            break
    return f"{min(medians):.3f}{medians[min(medians)]}" if medians else "none"


def _checked(
    given: Namespace, adapters: dict[str, Adapter], check: Callable[[str, Adapter], None]
) -> dict[str, Adapter]:
    """Return the adapters that are wanted and installed, once each has found the closed forms."""
    kept = {}
    for name, adapter in adapters.items():
        if adapter.package in given.without:
            continue
        if find_spec(adapter.package):
            check(name, adapter)
            kept[name] = adapter
        else:
            print(f"Left out {name}: {adapter.package} is not installed.", file=sys.stderr)
    return kept


def models(given: Namespace) -> Rows:
    """The median index error on test models, beside that of each peer that is installed."""
    peers, is_in = _checked(given, PEERS, check_terms), "hofdkit" not in given.without
    yield ["Case", "Runs × inputs", *["analyze", "decompose", "With the law"] * is_in, *peers]
    samples = 1 if given.small else 10
    for case in CASES[4:5] if given.small else CASES:
        ours = []
        if is_in:
            ours = [_error(case, by, samples) for by in (hofdkit.analyze, hofdkit.decompose)]
            ours.append(_error(case, hofdkit.decompose, samples, inputs=case.inputs(100_000, 999)))
        others = [_peer_error(case, peer, samples) for peer in peers.values()]
        yield [case.name, f"{case.n:,} × {case.p}", *(f"{error:.3f}" for error in ours), *others]


def _analyze(case: Simulator, z: np.ndarray, exact: np.ndarray) -> Estimate:
    fit = hofdkit.analyze(case.x(z), case.y(z), inputs=case.law())
    first = [] if case.rho else [fit.indices[name] for name in fit.names]
    return np.array([*fit.unique_effects().values(), *first]), lambda z: fit.predict(case.x(z))


def _effects(
    given: Namespace,
    kind: type[Simulator],
    names: Sequence[str],
    settings: Sequence[str],
    methods: dict[str, Method],
) -> Rows:
    """Yield the errors of each method on each model, and their geometric means."""
    methods = _checked(given, {"analyze": Method(_analyze, "hofdkit"), **methods}, check_effects)
    yield ["Model", "Method", "Total", "First-order", "Both", "1 − R²", "Time over analyze's"]

    def rows(label: str, errors: dict[str, np.ndarray]) -> Rows:
        ours = errors["analyze"][-1] if "analyze" in errors else np.nan
        for method, (*effects, left, seconds) in errors.items():
            cells = [*(f"{e:.3f}" for e in effects), f"{left:.1e}", f"{seconds / ours:.2g}"]
            yield [label, method, *(cell.replace("nan", "none") for cell in cells)]

    for setting in (s for s in settings if given.setting in (None, s)):
        found = defaultdict(list)
        for name in names[:1] if given.small else names:
            exact = (case := kind(name, setting)).indices(case.y, 18)
            case.samples = 1 if given.small else given.samples or case.samples
            errors = {
                k: case.errors(m.estimate, exact) for k, m in methods.items() if m.applies(case)
            }
            for method, row in errors.items():
                # Smaller errors are beyond the exact values, and beyond any use.
                found[method].append(np.maximum(row, [0.005, 0.005, 0.005, 1e-5, 0]))
            yield from rows(f"{name}, {setting}", errors)
        means = {method: np.exp(np.log(row).mean(axis=0)) for method, row in found.items()}
        yield from rows(f"Geometric mean, {setting}", means)


def processes(given: Namespace) -> Rows:
    """Models that tip or saturate, against a Gaussian process, sparse chaos and SALib."""
    # Under dependence SALib's indices are not these effects. Its HDMRs refuse under 300 runs.
    salib = partial(Method, package="SALib", needs_independence=True)
    methods = {
        "Gaussian process": Method(own.gaussian_process, "sklearn"),
        "Sparse chaos": Method(simulators.sparse_chaos, "openturns"),
        "SALib hdmr": salib(simulators.salib_hdmr, least_runs=300),
        "SALib enhanced": salib(simulators.salib_enhanced, least_runs=300),
        "SALib RBD-FAST": salib(simulators.salib_rbd_fast, has_totals=False),
    }
    settings = own.SETTINGS[:1] if given.small and not given.setting else own.SETTINGS
    return _effects(given, own.Process, own.NAMES, settings, methods)


def effect_coverage(given: Namespace) -> Rows:
    """How often the 95% intervals of effects above 0.02 cover, on the process models."""
    yield ["Model", "Coverage", "Width over the width needed"]
    for setting in ["few"] if given.small else ["few", "dependent"]:
        for name in own.NAMES[:1] if given.small else own.NAMES:
            exact, found = (case := own.Process(name, setting)).indices(case.y, 18), []
            for z in map(case.design, range(100, 101 if given.small else 108)):
                fit = hofdkit.analyze(case.x(z), case.y(z), inputs=case.law())
                kinds = [fit.unique_effects()] + ([] if case.rho else [fit.first_order_effects()])
                found.append([(kind[x], *kind.intervals()[x]) for kind in kinds for x in fit.names])
            errors, low, high = np.moveaxis(np.array(found) - exact[:, None], -1, 0)[
                ..., exact > 0.02
            ]
            width = np.mean(high - low) / (2 * 1.96 * np.sqrt(np.mean(errors**2)))
            yield [f"{name}, {setting}", f"{np.mean((low <= 0) & (high >= 0)):.0%}", f"{width:.2f}"]


def few_runs(given: Namespace) -> Rows:
    """Ten runs an input, against a Gaussian process and sparse chaos. It needs UQTestFuns."""
    methods = {
        "Gaussian process": Method(simulators.gaussian_process, "sklearn"),
        "Sparse chaos": Method(simulators.sparse_chaos, "openturns"),
    }
    names = ["Ishigami"] if given.small else simulators.NAMES
    return _effects(given, Simulator, names, list(simulators.SETTINGS), methods)


def wrong_laws(given: Namespace) -> Rows:
    """The error of `analyze` over that of `decompose`, where no model of the law is right."""
    yield ["Law", "Runs", "Ratio"]
    error = partial(_error, samples=1 if given.small else 20)
    for case in NEAR_MISSES[:1] if given.small else OTHER_LAWS + NEAR_MISSES:
        ratio = error(case, hofdkit.analyze) / error(case, hofdkit.decompose)
        yield [case.name, str(case.n), f"{ratio:.2f}"]


def coverage(given: Namespace) -> Rows:
    """How often 95% intervals cover the indices above 0.01, and how wide they are."""
    yield ["Case", "Coverage", "Width over the width needed"]
    plan = [(CASES[k], hofdkit.decompose) for k in (2, 4, 6)]
    plan += [(case, hofdkit.analyze) for case in NEAR_MISSES]
    for case, by in plan[1:2] if given.small else plan:
        exact = {tuple(f"x{i + 1}" for i in u): s for u, s in case.indices.items() if abs(s) > 0.01}
        fits = (_fit(case, seed, by) for seed in range(1 if given.small else 100))
        found = [[(fit.indices[u], *fit.intervals()[u]) for u in exact] for fit in fits]
        estimates, low, high = np.moveaxis(np.array(found) - [[s] for s in exact.values()], -1, 0)
        width = np.mean((high - low) / (2 * 1.96 * np.sqrt(np.mean(estimates**2, axis=0))))
        yield [case.name, f"{np.mean((low <= 0) & (high >= 0)):.0%}", f"{width:.2f}"]


def noise(given: Namespace) -> Rows:
    """How many fits keep a term, where the output is unrelated to the inputs."""
    yield ["Runs × inputs", "analyze", "decompose"]
    samples, rng = 1 if given.small else 20, np.random.default_rng(0)
    for n, p in [(40, 4), (400, 10), (400, 100), (400, 1000)][: 1 if given.small else None]:
        runs = [(rng.random((n, p)), rng.standard_normal(n)) for _ in range(samples)]
        methods = hofdkit.analyze, hofdkit.decompose
        kept = (sum(bool(by(*own).indices) for own in runs) for by in methods)
        yield [f"{n} × {p:,}", *(f"{count} of {samples}" for count in kept)]


def _seed_range(X: pd.DataFrame, y: pd.Series) -> float:
    """Return how far eight values of `rng` move an index of `analyze`."""
    found = [hofdkit.analyze(X, y, rng=seed).indices for seed in range(8)]
    return max(np.ptp([own[term] for own in found]) for term in set().union(*found))


def tables(given: Namespace) -> Rows:
    """R² on a held-out quarter of the UCI tables that are in the folder --data."""
    regressors = {}
    if find_spec("interpret"):
        from interpret.glassbox import ExplainableBoostingRegressor

        regressors["EBM"] = partial(ExplainableBoostingRegressor, outer_bags=2, n_jobs=1)
    if find_spec("xgboost"):
        from xgboost import XGBRegressor

        regressors["XGBoost"] = partial(XGBRegressor, learning_rate=0.1, n_estimators=300, n_jobs=1)
    yield ["Table", "analyze", "decompose", *regressors, "Range over rng"]
    for file, (options, output, unused) in _TABLES.items():
        if (path := Path(given.data, file)).exists():
            # Some copies of a table have a header, and some do not.
            read = partial(pd.read_csv, path, **options)
            table = read(header=None)
            table = (table if table[output].dtype.kind in "fi" else read()).dropna()
            X, y = table.drop(columns=table.columns[[output, *unused]]), table.iloc[:, output]
            held, numbers = np.random.default_rng(0).permutation(len(y)) % 4 == 0, pd.get_dummies(X)
            numbers = numbers.to_numpy(float)
            fits = (by(X[~held], y[~held]) for by in (hofdkit.analyze, hofdkit.decompose))
            predicted = [fit.predict(X[held]) for fit in fits]
            for make in regressors.values():
                predicted.append(make().fit(numbers[~held], y[~held]).predict(numbers[held]))
            errors = (np.mean((y[held] - own) ** 2) / y[held].var(ddof=0) for own in predicted)
            yield [file, *(f"{1 - error:.3f}" for error in errors), f"{_seed_range(X, y):.3f}"]
