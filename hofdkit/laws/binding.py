"""From a law by name to one of the encoded inputs of some runs."""

from dataclasses import replace

import numpy as np

from hofdkit.dataset.dataset import Dataset
from hofdkit.errors import InputError
from hofdkit.expansion.functions import Points, distinct_values
from hofdkit.laws.factored import FactoredLaw
from hofdkit.laws.joints import Copula, Joint, JointRows
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.margins import Observed
from hofdkit.remarks.remark import phrase


def bind(stated: InputLaw, dataset: Dataset) -> tuple[InputLaw, Law | None]:
    """Return the law as these runs see it, and what gives its moments: None for their own rows."""
    names, margins = dataset.names, dict(stated.margins)
    observed = {i: own for i, own in enumerate(margins.values()) if isinstance(own, Observed)}
    given = {
        i: margin.points(encoding)
        for i, (margin, encoding) in enumerate(
            zip(margins.values(), dataset.encodings, strict=True)
        )
        if i not in observed or observed[i].column is not None or observed[i].source
    }
    # Rows are the runs' own only if all are, since a set's columns must stay together.
    is_own = all(
        not own.source and (i not in given or _are_runs(given[i], dataset, i))
        for i, own in observed.items()
    )
    for i, own in observed.items():
        if is_own:
            given[i] = dataset.columns[i], dataset.weights
            margins[names[i]] = Observed.of_runs(*given[i], dataset.encodings[i])
        else:
            margins[names[i]] = own.from_elsewhere()
    stated, points = replace(stated, margins=margins), [given[i] for i in range(len(names))]

    together = max((len(own.names) for own in stated.sets if own.correlation is None), default=1)
    if together == len(observed) == len(names):
        return stated, None if is_own else RowLaw([x for x, _ in points], points[0][1])
    joints = _joints(stated, dataset, points, is_own)
    marginals = [distinct_values(*own) if i in observed else own for i, own in enumerate(points)]
    return stated, FactoredLaw(marginals, frozenset(observed if is_own else ()), joints)


def _are_runs(points: Points, dataset: Dataset, i: int) -> bool:
    (values, weights), runs = points, dataset.columns[i]
    if len(values) != len(runs) or not np.allclose(weights, dataset.weights, 1e-12, 0):
        return False
    # Logarithms come back from the column's units with rounding.
    return np.allclose(values, runs, 0, 1e-12 * dataset.encodings[i].log, equal_nan=True)


def _joints(stated: InputLaw, dataset: Dataset, points: list[Points], is_own: bool) -> list[Joint]:
    places = {name: i for i, name in enumerate(dataset.names)}
    joints: list[Joint] = []
    for names, correlation in stated.sets:
        inputs = tuple(places[name] for name in names)
        if correlation is None:
            columns = {i: points[i][0] for i in inputs}
            joints.append(JointRows(columns, points[inputs[0]][1], is_own))
            continue
        for name in names:
            encoding = dataset.encodings[places[name]]
            if isinstance(stated.margins[name], Observed) and (
                encoding.is_factor or encoding.blank
            ):
                cause = (
                    "{@inputs} puts {name!r} in a copula, but its labels or blanks have no order. "
                    'Give it the family "levels", in order, or keep its set in [[rows]].'
                )
                raise InputError(phrase(cause, name=name))
        joints.append(Copula(inputs, correlation))
    return joints
