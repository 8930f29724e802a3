"""A cheap function, or a fitted estimator, as its own emulator."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import MOST_LEVELS, Encoding, logarithm
from hofdkit.dataset.outputs import Output
from hofdkit.decomposition.setup import Setup
from hofdkit.driving.calling import Caller, Form, may_be_wrong_form
from hofdkit.emulation.blend import Blend, Ensemble
from hofdkit.emulation.emulation import Emulation
from hofdkit.emulation.features import Coding, choose_coding
from hofdkit.errors import InputError
from hofdkit.expansion.expansion import Columns
from hofdkit.expansion.validation import fit_expansion
from hofdkit.laws.alone import RowFormat
from hofdkit.laws.stated.margins import decode
from hofdkit.options.checked import MODEL, Candidate

# Draws come on several threads, which a user's model need not expect.
_ONE_AT_A_TIME = threading.Lock()


def cheap_function(
    model: Any, rows: Any, form: RowFormat, vectorized: Any
) -> Callable[[Any], Floats]:
    """Return what gives a model's outputs for a table, once some `rows` have shown its form."""
    if hasattr(model, "predict") and hasattr(model, "fit"):
        model, vectorized = partial(_predicted, model), True
    calls = []
    for own in Caller.possible(model, form, vectorized):
        calls += [own.together] * (own.form is not Form.RUN and vectorized is not False)
        calls += [own.each] * (own.form is not Form.TABLE and not vectorized)
    # A function of one run could pass for one of a square table.
    some, errors = rows[: len(form.names) + 2], list[Exception]()
    for call in calls:
        try:
            values = call(some)
        except Exception as error:
            if not may_be_wrong_form(error):
                raise
            errors.append(error)
            continue
        again = call(some[1:])
        if not np.allclose(values[1:], again, 1e-4, 1e-4 * np.nanstd(values), equal_nan=True):
            raise InputError(
                "The model gave other outputs for the same inputs. If it is random, fix its seed "
                "or use hofdkit.study. A row's output must not depend on the other rows."
            )
        return partial(_finite, call)
    raise errors[0]


def _predicted(estimator: Any, rows: Any) -> Any:
    """Give a regressor's prediction, or a classifier's probability of its second class."""
    if hasattr(rows, "iloc") and hasattr(estimator, "feature_names_in_"):
        if lacking := [name for name in estimator.feature_names_in_ if name not in rows]:
            raise InputError(f"inputs lacks {lacking[0]!r}, which the estimator takes. Add it.")
        rows = rows[list(estimator.feature_names_in_)]
    elif hasattr(rows, "iloc") and hasattr(estimator, "n_features_in_"):
        rows = rows.to_numpy()
    if not hasattr(estimator, "classes_"):
        return estimator.predict(rows)
    if len(estimator.classes_) != 2:
        raise InputError(
            f"The classifier has {len(estimator.classes_)} classes. Give a function for one of "
            "them, such as lambda X: model.predict_proba(X)[:, 0]."
        )
    if hasattr(estimator, "predict_proba"):
        return estimator.predict_proba(rows)[:, 1]
    return estimator.predict(rows) == estimator.classes_[1]


def _finite(call: Callable[[Any], Floats], rows: Any) -> Floats:
    with _ONE_AT_A_TIME:
        values = call(rows)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(
            f"The model gave {values[bad[0]]} at the inputs {np.asarray(rows)[bad[0]].tolist()}. "
            "Cut the law to where it works, or use hofdkit.study, which allows for failed runs."
        )
    return values


@dataclass(frozen=True)
class Itself:
    """A model as a function of the encoded inputs, in the standard units of its output."""

    function: Callable[[Any], Floats]
    rows: RowFormat
    encodings: Sequence[Encoding]
    output: Output
    # The runs' first row, which stands in for the inputs that never vary.
    constants: Mapping[int, float]
    log_name: str | None

    def __call__(self, columns: Columns, block: slice, n: int) -> Floats:
        encoded = (
            np.full(n, self.constants[i]) if i in self.constants else columns[i][block]
            for i in range(len(self.encodings))
        )
        values = self.function(self.rows.table(list(map(decode, encoded, self.encodings))))
        values = values if self.log_name is None else logarithm(values, self.log_name)
        return (values - self.output.centre) / self.output.scale


@dataclass(frozen=True)
class GivenEnsemble(Ensemble):
    """Its one state holds the model, which takes the inputs themselves and not their features."""

    def block(self, columns: Columns, rows: slice) -> Floats:
        n = len(columns[self.codings[0].input][rows])
        return np.asarray(self.states[0]["model"](columns, rows, n))


def own_emulation(
    setup: Setup, output: Output, function: Callable[[Any], Floats], rows: RowFormat, name: str
) -> Emulation:
    """Return an emulation without any error. The output is the model's on the setup's rows."""
    dataset, options = setup.dataset, setup.options
    # Only the diagnostics describe this search, so it is the quickest.
    quick = replace(options, order=1, finds_order=False, stop="bic", refit=True)
    workspace = replace(setup, options=quick).workspace(options.runner())
    search = replace(fit_expansion(workspace, output), alternatives=())
    codings: list[Coding] = []
    constants = {}
    for i, (x, encoding) in enumerate(zip(dataset.columns, dataset.encodings, strict=True)):
        if encoding.is_factor and len(encoding.codes) > MOST_LEVELS:
            raise InputError(
                f"{encoding.name!r} has {len(encoding.codes):,} labels, and explain can draw at "
                f"most {MOST_LEVELS}. Give it the rows of the commoner ones, or merge some."
            )
        if dataset.varies[i]:
            codings.append(choose_coding(i, x, encoding))
        else:
            constants[i] = float(x[0])
    log_name = name if name in options.output_logs else None
    state = {"model": Itself(function, rows, dataset.encodings, output, constants, log_name)}
    candidate = Candidate(MODEL, options.emulators[0].emulator)
    ensembles = (GivenEnsemble(candidate, tuple(codings), (state,), (-np.inf, np.inf)),)
    held_out = output.values[workspace.searched.chosen]
    return Emulation(search, Blend(ensembles, ()), held_out, ensembles, 0.0, is_given=True)
