"""Fitting a field of outputs through its leading modes, and alone those that the modes miss."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.columns import Column
from hofdkit.dataset.dataset import FEWEST_ROWS, outputs_vary
from hofdkit.errors import InputError, is_count
from hofdkit.modes.gaps import FEWEST_FOR_MODES, by_failed_runs
from hofdkit.modes.principal import Modes
from hofdkit.modes.residuals import ResidualTest
from hofdkit.modes.table import OutputTable, in_blocks
from hofdkit.outputs.batch import Batch, Pipeline
from hofdkit.outputs.mixing import mix
from hofdkit.remarks.remark import phrase
from hofdkit.results.mixture import Mixture
from hofdkit.results.record import Record

# Modes that miss less of an output than this move its indices by a few thousandths.
MISSED_BY_MODES = 2e-4
# Nor do more modes help once they miss less than this share of what their own fits do.
MISSED_OVER_ERROR = 0.25
# Modes with a lower held-out R² are noise, as are the later ones, unless residuals show otherwise.
USELESS_MODE = 0.1
# An output gets its own fit if one atom explains this share of it beyond the modes' fits.
LEFT_TO_EXPLAIN = 0.005
# Modes that the user counted out stand, unless it is this share.
LEFT_BY_REQUEST = 0.05
# Chance makes an own fit look better too, so it must gain this much R² and this share of the error.
OWN_GAIN, OWN_GAIN_SHARE = 0.01, 0.25
# Modes, and trial fits, come this many at a time whatever the cores, so that results do not vary.
_STEP = 4
_MOST_MODES = 60


def require_modes(modes: Any) -> None:
    if not (modes is None or is_count(modes) or (isinstance(modes, str) and modes == "auto")):
        cause = "{@modes=} is not known. Give 'auto', a whole number from 1 up, or None."
        raise InputError(phrase(cause, modes=modes))


@dataclass
class FieldFit:
    """One call's outputs, and what has been fitted of them. Use it within `batch.sharing()`.

    `validated` is the pipeline for the modes, which always gives held-out predictions.
    """

    batch: Batch
    pipeline: Pipeline
    validated: Pipeline
    outputs: Mapping[str, Column]
    executor: Executor | None
    mixtures: list[Mixture] = field(default_factory=list)
    records: dict[str, Record] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    def fit(self, modes: int | Literal["auto"] | None) -> None:
        """Fit every output: in a mixture, where modes are asked for and do well."""
        self._names, self._modes = list(self.outputs), None if modes == "auto" else modes
        # The modes and their R² would take chosen runs for a sample.
        if modes is not None and self.batch.whole.chosen is None:
            self._given, failed = self._gathered()
            for lacking, outputs in by_failed_runs(failed, self.batch.whole):
                # Where the runs that are left allow no fit, each output is told so when alone.
                with suppress(InputError):
                    self._fit_group(lacking, outputs)
        mixed = {name for mixture in self.mixtures for name in mixture.names}
        done = mixed | self.records.keys()
        alone = {name: own for name, own in self.outputs.items() if name not in done}
        records, self.skipped = self.batch.fit(self.pipeline, alone, self.executor)
        self.records |= records

    def _gathered(self) -> tuple[NDArray[Any], dict[int, bytes]]:
        """Copy the outputs into one array (m, n), and give the failed runs of each usable one."""
        columns, used = list(self.outputs.values()), self.batch.whole.used
        logs = [k for k, name in enumerate(self._names) if name in self.batch.options.output_logs]
        is_single = not logs and all(own.values.dtype.itemsize < 8 for own in columns)
        given = np.empty((len(columns), len(used)), np.float32 if is_single else float)
        for row, column in zip(given, columns, strict=True):
            row[:] = column.values if column.is_numeric else np.nan
        failed, seen = dict[int, bytes](), dict[bytes, bytes]()
        with np.errstate(all="ignore"):
            given[logs] = np.where(given[logs] <= 0, np.inf, np.log(given[logs]))
            for places in in_blocks(np.arange(len(given)), len(used)):
                values, dtypes = given[places], (columns[k].values.dtype for k in places.tolist())
                gaps, is_usable = np.isnan(values), ~np.isinf(values).any(axis=1)
                is_usable &= outputs_vary(values if used.all() else values[:, used], dtypes)
                is_usable &= np.count_nonzero(used & ~gaps, axis=1) >= FEWEST_ROWS
                bits = (
                    seen.setdefault(own, own)
                    for own in map(bytes, np.packbits(gaps[is_usable], axis=1))
                )
                failed.update(zip(places[is_usable].tolist(), bits, strict=True))
        return given, failed

    def _fit_group(self, failed: bytes, outputs: Ints) -> None:
        if len(outputs) < (self._modes or FEWEST_FOR_MODES):
            return
        if (dataset := self.batch.setup(failed).dataset).is_orthogonal_array:
            return
        table = OutputTable.of(self._given, outputs, np.flatnonzero(dataset.used), dataset.weights)
        # More modes would save little, or leave too few rows to find the loadings with.
        most = min(self._modes or min(_MOST_MODES, len(outputs) // 3), len(table.rows) // 3)
        modes = Modes.of(table, most, self.batch.options.generator(14))
        records, missed = self._fit_modes(failed, table, modes)
        names, setup = [self._names[k] for k in outputs.tolist()], partial(self.batch.setup, failed)
        mixture = mix(
            names, table, modes.first(len(records)), records, setup, self.batch.workspace(failed)
        )
        is_poor = np.isin(np.arange(len(outputs)), missed) | self._are_underfitted(failed, mixture)
        if self._modes is None:
            is_poor[self._better_alone(mixture, np.flatnonzero(~is_poor))] = True
        if not is_poor.all():
            kept = np.flatnonzero(~is_poor)
            self.mixtures.append(mixture.take(kept) if is_poor.any() else mixture)
        # Outputs that the modes miss often have modes of their own, as those of one region do.
        left = [k for k in outputs[is_poor].tolist() if self._names[k] not in self.records]
        if self._modes is None and 2 * len(left) <= len(outputs):
            self._fit_group(failed, np.array(left, np.int64))

    def _fit_modes(
        self, failed: bytes, table: OutputTable, modes: Modes
    ) -> tuple[list[Record], Ints]:
        """Fit modes until more would not help. Return those, and the few outputs that need more."""
        records: list[Record] = []
        missed: Ints = np.arange(len(table.outputs))
        while len(records) < len(modes.scores):
            scores = modes.scores[len(records) :][: self._modes or _STEP]
            records += self._fit_scores(scores, table.rows, failed)
            if self._modes:
                break
            leading, errors = modes.first(len(records)), 1 - np.array([own.r2 for own in records])
            missed = _missed(table, leading, errors, missed)
            if len(missed) <= _STEP:
                return records, missed
            if errors[-2:].min() > 1 - USELESS_MODE:
                test, blocks = self._residual_test(failed, records), table.blocks(missed)
                gains = [test.gains(own, leading.residuals(own, table.weights)) for own in blocks]
                if np.count_nonzero(np.concatenate(gains) > LEFT_TO_EXPLAIN) <= _STEP:
                    break
        return records, missed[:0]

    def _fit_scores(self, scores: Floats, rows: Ints, failed: bytes) -> list[Record]:
        values = np.where(self.batch.unpacked(failed), np.nan, np.zeros((len(scores), 1)))
        values[:, rows] = scores
        # No output can be asked for by such a name, so none's logarithm is taken for these.
        columns = {f"\0{k}": Column(own) for k, own in enumerate(values)}
        records, skipped = self.batch.fit(self.validated, columns, self.executor)
        for reason in skipped.values():
            raise InputError(reason)
        return [replace(records[name], output_name="mode") for name in columns]

    def _are_underfitted(self, failed: bytes, mixture: Mixture) -> Bools:
        """Return whether the inputs plainly explain some of each output's residual."""
        runs = mixture.runs
        assert runs is not None
        limit = LEFT_BY_REQUEST if self._modes else LEFT_TO_EXPLAIN
        gains, test = np.zeros(len(mixture.names)), self._residual_test(failed, mixture.modes)
        for block in runs.table.blocks(np.flatnonzero(1 - mixture.r2 > limit)):
            gains[block.places] = test.gains(block, runs.regression.fit(block)[1])
        return gains > limit

    def _better_alone(self, mixture: Mixture, places: Ints) -> list[int]:
        """Fit the worst predicted outputs alone, for as long as most of those do clearly better."""
        places = places[1 - mixture.r2[places] > OWN_GAIN]
        waiting = places[np.argsort(mixture.r2[places], kind="stable")].tolist()
        count, found = _STEP, []
        while trial := {mixture.names[j]: j for j in waiting[:count]}:
            columns = {name: self.outputs[name] for name in trial}
            better: dict[str, Record] = {}
            for name, record in self.batch.fit(self.validated, columns, self.executor)[0].items():
                r2 = mixture.r2[trial[name]]
                needed = max(OWN_GAIN, OWN_GAIN_SHARE * (1 - r2))
                better |= {name: record} if record.cross_validated() > max(r2, 0) + needed else {}
            self.records |= better
            found += [trial[name] for name in better]
            waiting, count = waiting[count:] if 2 * len(better) > len(trial) else [], 2 * count
        return found

    def _residual_test(self, failed: bytes, modes: Sequence[Record]) -> ResidualTest:
        active = [i for mode in modes for i in mode.standard.functions]
        return ResidualTest(self.batch.workspace(failed), active, len(self._names))


def _missed(table: OutputTable, modes: Modes, errors: Floats, places: Ints) -> Ints:
    """Return the outputs of which the modes miss much, beside their fits' own `errors` (k,)."""
    found = []
    for block in table.blocks(places):
        missed = block.means(modes.residuals(block, table.weights) ** 2, table.weights)
        fitted = modes.loadings(block, table.weights)[:, :-1] ** 2 @ errors
        limits = np.maximum(MISSED_BY_MODES, MISSED_OVER_ERROR * fitted)
        found.append(block.places[missed > limits])
    return np.concatenate(found)
