"""The next runs for a record, as a table in the inputs' own units."""

from math import isfinite, sqrt
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import encode_rows
from hofdkit.errors import InputError, is_count
from hofdkit.laws.alone import RowFormat
from hofdkit.laws.draws.sampler import sobol_points
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.stated.margins import decode
from hofdkit.options.checked import read_seed
from hofdkit.questions.intervals import by_part
from hofdkit.questions.next_runs import Boundary, choose, members_spread
from hofdkit.results.event import EventFigures, standard_ends
from hofdkit.results.fit import Fit
from hofdkit.results.record import Record
from hofdkit.runtime.threads import serial_blas

_FEWEST_CANDIDATES, _CANDIDATES_A_RUN = 2**12, 16
# Members that agree may all be wrong, so every place keeps this part of their mean spread.
_LEAST_DOUBT = 0.1


def suggested(fit: Fit, n: int, event: Any, beside: Any, rng: Any) -> Any:
    """Check the arguments of `suggest`, and return its table."""
    if not (event is None or isinstance(event, EventFigures)):
        raise InputError(f"event={event!r} is not an event. Give one such as fit.event(above=4).")
    if not is_count(n):
        raise InputError(f"n={n!r} is not a number of runs. Give a whole number from 1 up.")
    record = fit._record
    ends = None if event is None else standard_ends(record, event.above, event.below)
    p, function = len(record.encodings), record.decomposed.function
    dataset = record.drawing_setup(range(p), "`suggest`").dataset
    made = dataset.columns
    if beside is not None:
        made = np.hstack([made, encode_rows(beside, record.encodings, "beside")])
    generator = np.random.default_rng([read_seed(rng), record.rows_used, made.shape[1]])
    count = max(_FEWEST_CANDIDATES, 1 << (_CANDIDATES_A_RUN * int(n)).bit_length())
    with serial_blas():
        boundary = None if ends is None else _boundary(record, ends)
        candidates = _candidates(record, boundary, count, generator)
        doubts = members_spread(function, candidates)
        doubts += _LEAST_DOUBT * doubts.mean() or 1.0
        if boundary is not None:
            doubts *= boundary.closeness(candidates)[0] + 1e-12
        sums = by_part(record.shares)["summed"]
        effects = np.array([abs(sums.get((i,), 0.0)) for i in range(p)])
        runs = made, dataset.failed.reshape(p, -1)
        places = choose(candidates, doubts, effects, *runs, record.encodings, n)
    is_named = any(own.header or own.name != f"x{k}" for k, own in enumerate(record.encodings, 1))
    columns = list(map(decode, candidates[:, places], record.encodings))
    return RowFormat.of(record.law, is_named).table(columns)


def _boundary(record: Record, ends: tuple[float, float]) -> Boundary:
    thresholds, spread = list(filter(isfinite, ends)), record.standard_spread
    if record.link == "logit" and record.extent is not None:
        thresholds = [(sum(record.extent) / 2 - record.centre) / record.scale]
    if not thresholds:
        raise InputError(
            "The event has no boundary that an output could reach. Move its threshold."
        )
    error = spread * sqrt(np.nan_to_num(np.clip(1 - record.cross_validated(), 0, 1)))
    return Boundary(record.decomposed.function, thresholds, error, spread)


def _candidates(
    record: Record, boundary: Boundary | None, count: int, rng: np.random.Generator
) -> Floats:
    """Return rows (p, m) to choose among: those of a table that was given, or else draws."""
    every = list(range(len(record.encodings)))
    setup = record.drawing_setup(every, "`suggest`")
    if isinstance(setup.law, RowLaw):
        return np.array(setup.law.thinned(count if boundary is None else 8 * count, rng).columns)
    sampler = record.population(every, "`suggest`").sampler
    if boundary is None:
        return np.array(sampler.rows(sobol_points(count, sampler.width, rng)))
    return np.array(sampler.rows(boundary.draws(sampler, count, rng)))
