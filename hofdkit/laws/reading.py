"""Checking the `inputs` argument."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hofdkit.dataset.arguments import are_nameless, match_columns
from hofdkit.dataset.dataset import FEWEST_ROWS, Dataset
from hofdkit.errors import InputError, listing, require_names
from hofdkit.laws.inference.infer import infer_law
from hofdkit.laws.stated import foreign
from hofdkit.laws.stated.families import Parametric
from hofdkit.laws.stated.gaussian import GaussianCopula, copula_sets
from hofdkit.laws.stated.law import InputLaw, law_of_rows, law_of_runs, select, uses_runs
from hofdkit.laws.stated.margins import Discrete, Observed
from hofdkit.laws.stated.problems import is_problem, law_of_problem
from hofdkit.options.checked import Options
from hofdkit.remarks.remark import phrase


def read_law(inputs: Any, dataset: Dataset, options: Options) -> InputLaw | None:
    """Return the law of the dataset's inputs, in their order; or None if none was asked for."""
    law = _read_law(inputs, dataset, options)
    for name, levels in dataset.failed_levels.items():
        if law is not None and isinstance(margin := law.margins[name], Discrete):
            law = replace(law, margins={**law.margins, name: margin.without(levels)})
    if dataset.chosen is None or law is None or not uses_runs(law):
        return law
    margins, runs = law.margins.items(), law_of_runs(_sample(dataset)).margins
    own = (n for n, m in margins if isinstance(m, Observed) and not (m.source or m.column))
    return replace(law, margins={**law.margins, **{name: runs[name] for name in own}})


def _sample(dataset: Dataset) -> Dataset:
    if dataset.chosen is not None and np.count_nonzero(~dataset.chosen) < FEWEST_ROWS:
        cause = (
            "These runs were chosen, so they cannot show the law of the inputs. Give {@inputs} the "
            "law that they were chosen under."
        )
        raise InputError(phrase(cause))
    return dataset.sample


def _read_law(inputs: Any, dataset: Dataset, options: Options) -> InputLaw | None:
    if inputs is None:
        return None if dataset.chosen is None else law_of_runs(_sample(dataset), is_inferred=True)
    names = dataset.names
    if isinstance(inputs, str):
        return _by_word(inputs, _sample(dataset))
    if isinstance(inputs, GaussianCopula):
        inputs = inputs.named(names)
    if is_problem(inputs):
        inputs = law_of_problem(inputs)
        # Its sampler gives an array, whose columns are in the order of its names.
        if len(inputs.margins) == len(names) and are_nameless(names, inputs.margins):
            inputs = InputLaw(dict(zip(names, inputs.margins.values(), strict=True)))
    if isinstance(inputs, InputLaw):
        _require_all(inputs.margins, names)
        return select(inputs, names)
    if (listed := _distributions(inputs, names)) is not None:
        margins = map(foreign.read_distribution, listed, names)
        return InputLaw(dict(zip(names, margins, strict=True)))
    if not foreign.is_sampler(inputs):
        return _of_table(inputs, dataset, "a table of {:,} rows")
    if (normal := _multivariate_normal(inputs, names)) is not None:
        return normal
    rows = foreign.draw_rows(inputs, names, int(options.generator(9).integers(2**31)))
    return _of_table(rows, dataset, f"{{:,}} rows drawn from {type(inputs).__name__}")


def _by_word(word: str, dataset: Dataset) -> InputLaw:
    if word == "auto":
        return infer_law(dataset)
    if word == "independent":
        return replace(law_of_runs(dataset), sets=())
    raise InputError(
        f"inputs={word!r} is not known. Give a table of input rows, a list of frozen scipy.stats "
        "distributions, 'auto' or 'independent'. For a law file, give hofdkit.load_law(path)."
    )


def _require_all(given: Mapping[str, Any], names: list[str]) -> None:
    if absent := [name for name in names if name not in given]:
        raise InputError(
            f"inputs has no distribution for {listing(absent)}. Add one for each, under the name "
            f"of its column. It has {listing(given)}."
        )


def _distributions(inputs: Any, names: list[str]) -> list[Any] | None:
    """Return one distribution for each input, if that is what was given."""
    inputs = foreign.by_name(inputs)
    if isinstance(inputs, Mapping) and any(map(foreign.is_distribution, inputs.values())):
        require_names(inputs, names, "inputs")
        _require_all(inputs, names)
        return [inputs[name] for name in names]
    listed = [inputs] if foreign.is_distribution(inputs) else foreign.marginals_of(inputs) or inputs
    if not (isinstance(listed, list | tuple) and any(map(foreign.is_distribution, listed))):
        return None
    if len(listed) != len(names):
        raise InputError(
            f"inputs has {len(listed)} distributions, but X has {len(names)} columns. Give one "
            "for each, in order."
        )
    return list(listed)


def _multivariate_normal(inputs: Any, names: list[str]) -> InputLaw | None:
    """Take SciPy's for the copula that it is, which is more exact than its draws."""
    if type(inputs).__name__ != "multivariate_normal_frozen" or inputs.dim != len(names):
        return None
    spreads = np.sqrt(np.diagonal(inputs.cov))
    correlation = inputs.cov / np.maximum(np.outer(spreads, spreads), 1e-300)
    if np.linalg.eigvalsh(correlation)[0] < 1e-6:
        return None
    margins = (Parametric("normal", tuple(own)) for own in np.c_[inputs.mean, spreads].tolist())
    return InputLaw(dict(zip(names, margins, strict=True)), copula_sets(names, correlation))


def _of_table(table: Any, dataset: Dataset, source: str) -> InputLaw:
    headers = [encoding.header for encoding in dataset.encodings]
    columns = match_columns(table, dataset.names, headers, "inputs")
    if (n := len(columns[0].values)) < FEWEST_ROWS:
        cause = "{@inputs} has only {n} rows. Give many more than there are runs, or leave it out."
        raise InputError(phrase(cause, n=n))
    weights = np.full(n, 1 / n)
    # The result outlives the call, and must not change with the caller's array.
    copies = (replace(own, values=own.values.copy()) for own in columns)
    margins = (Observed(column, weights, source.format(n)) for column in copies)
    return law_of_rows(dict(zip(dataset.names, margins, strict=True)))
