"""The tables of docs/accuracy.md. Each part yields its header, and then its rows."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import hofdkit
from comparison.cases import CASES, NEAR_MISSES, OTHER_LAWS
from comparison.peers import PEERS, Peer
from comparison.truth import Case

Rows = Iterator[list[str]]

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


def models(given: Namespace) -> Rows:
    """The median index error on test models, beside that of each peer that is installed."""
    peers = {name: peer for name, peer in PEERS.items() if find_spec(peer.package)}
    yield ["Case", "Runs × inputs", "analyze", "decompose", "With the law", *peers]
    samples = 1 if given.small else 10
    for case in CASES[4:5] if given.small else CASES:
        ours = [_error(case, by, samples) for by in (hofdkit.analyze, hofdkit.decompose)]
        ours.append(_error(case, hofdkit.decompose, samples, inputs=case.inputs(100_000, 999)))
        others = [_peer_error(case, peer, samples) for peer in peers.values()]
        yield [case.name, f"{case.n:,} × {case.p}", *(f"{own:.3f}" for own in ours), *others]


def _analyze(case, z, exact):
    fit = hofdkit.analyze(case.x(z), case.y(z), inputs=case.law())
    first = [] if case.rho else [fit.indices[name] for name in fit.names]
    return np.array([*fit.unique_effects().values(), *first]), lambda z: fit.predict(case.x(z))


def processes(given: Namespace) -> Rows:
    """Models that tip or saturate, against scikit-learn's Gaussian process."""
    from comparison import processes as own

    yield ["Model", "analyze", "Gaussian process", "Time over the Gaussian process's"]
    for setting in own.SETTINGS[:1] if given.small else own.SETTINGS:
        found = []
        for name in own.NAMES[:1] if given.small else own.NAMES:
            exact = (case := own.Process(name, setting)).indices(case.y, 18)
            found.append([case.errors(by, exact) for by in (_analyze, own.gaussian_process)])
            ours, peer = found[-1]
            yield [f"{name}, {setting}", _pair(ours), _pair(peer), f"{ours[2] / peer[2]:.1f}"]
        ours, peer = np.exp(np.log(np.maximum(found, [0.005, 1e-5, 0])).mean(axis=0))
        yield [f"Geometric mean, {setting}", _pair(ours), _pair(peer), f"{ours[2] / peer[2]:.1f}"]


def effect_coverage(given: Namespace) -> Rows:
    """How often the 95% intervals of effects above 0.02 cover, on the process models."""
    from comparison import processes as own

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
    from comparison import simulators

    methods = {"analyze": _analyze}
    methods |= {"Gaussian process": simulators.gaussian_process} if find_spec("sklearn") else {}
    methods |= {"Sparse chaos": simulators.sparse_chaos} if find_spec("openturns") else {}
    yield ["Function", "Inputs", *methods]
    for setting in simulators.SETTINGS:
        found = []
        for name in ["Ishigami"] if given.small else simulators.NAMES:
            case = simulators.Simulator(name, setting)
            exact = case.indices(case.y, 18)
            found.append([case.errors(method, exact)[:2] for method in methods.values()])
            yield [f"{name}, {setting}", str(case.p), *map(_pair, found[-1])]
        # Smaller errors are beyond the exact values, and beyond any use.
        means = np.exp(np.log(np.maximum(found, [0.005, 1e-5])).mean(axis=0))
        yield [f"Geometric mean, {setting}", "", *map(_pair, means)]


def _pair(errors: np.ndarray) -> str:
    return f"{errors[0]:.3f} ({errors[1]:.0e})"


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
