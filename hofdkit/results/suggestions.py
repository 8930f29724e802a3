"""The next runs for a record, as a table in the inputs' own units."""

import warnings
from functools import partial
from math import isfinite, sqrt
from typing import Any

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.encoding import Encoding, encode_rows
from hofdkit.errors import HofdkitWarning, InputError, require_run_count
from hofdkit.laws.alone import RowFormat
from hofdkit.laws.draws.sampler import sobol_points
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.stated.margins import Margin, Observed, decode
from hofdkit.options.checked import read_seed
from hofdkit.questions.events.importance import resampled
from hofdkit.questions.intervals import by_part
from hofdkit.questions.next_runs import Boundary, choose, members_spread
from hofdkit.remarks.wording import remark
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
    require_run_count("n", n)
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
        candidates, columns = _candidates(record, boundary, count, generator)
        doubts = members_spread(function, candidates)
        doubts += _LEAST_DOUBT * doubts.mean() or 1.0
        if boundary is not None:
            doubts *= boundary.closeness(candidates)[0] + 1e-12
        sums = by_part(record.shares)["summed"]
        effects = np.array([abs(sums.get((i,), 0.0)) for i in range(p)])
        runs = made, dataset.failed.reshape(p, -1)
        places = choose(candidates, doubts, effects, *runs, record.encodings, n, generator)
    is_named = any(own.header or own.name != f"x{k}" for k, own in enumerate(record.encodings, 1))
    if record.setup is None and record.rows_omitted:
        unsaved = remark("failures_not_saved", count=record.rows_omitted)
        warnings.warn(unsaved, HofdkitWarning, stacklevel=3)
    return RowFormat.of(record.law, is_named).table([own[places] for own in columns])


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
) -> tuple[Floats, list[np.ndarray]]:
    """Return rows to choose among, encoded (p, m) and as they are: a given table's, or draws."""
    every, margins = list(range(len(record.encodings))), list(record.law.margins.values())
    if isinstance(law := record.drawing_setup(every, "`suggest`").law, RowLaw):
        rows: Ints = np.flatnonzero(law.weights)
        most = count if boundary is None else 8 * count
        if len(rows) > most or np.ptp(law.weights[rows]):
            rows = resampled(law.weights, most, rng)
        columns = [own.values[rows] for own in margins if isinstance(own, Observed)]
        return np.array([x[rows] for x in law.columns]), columns
    sampler = record.population(every, "`suggest`").sampler
    draws = (
        boundary.draws(sampler, count, rng) if boundary else sobol_points(count, sampler.width, rng)
    )
    encoded = np.array(sampler.rows(draws))
    return encoded, list(map(partial(_decoded, rng=rng), encoded, record.encodings, margins))


def _decoded(x: Floats, encoding: Encoding, margin: Margin, rng: np.random.Generator) -> np.ndarray:
    """Give a code that stands for several labels any one of them. NaN stands for the untried."""
    values = decode(x, encoding)
    if not encoding.is_factor or encoding.levels is None:
        return values
    pairs = zip(encoding.levels, encoding.codes, strict=True)
    pooled = [level for level, code in pairs if code == max(encoding.codes)]
    known = margin.values.tolist() if isinstance(margin, Observed) and margin.column else []
    untried = [label for label in dict.fromkeys(known) if label not in encoding.levels]
    for is_own, labels in (x == max(encoding.codes), pooled), (np.isnan(x), untried):
        if labels:
            values[is_own] = np.array(labels, object)[rng.integers(len(labels), size=is_own.sum())]
    return values
