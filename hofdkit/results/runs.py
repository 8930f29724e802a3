"""What the pictures need of a fit beyond its numbers: its rows, and components on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.encoding import Encoding
from hofdkit.decomposition.setup import Setup
from hofdkit.decomposition.terms import NamedTerm
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.emulation import Emulation
from hofdkit.errors import InputError
from hofdkit.expansion.bases import SEARCH_ROWS
from hofdkit.laws.stated.margins import Observed
from hofdkit.questions.intervals import band
from hofdkit.remarks.remark import with_code
from hofdkit.remarks.wording import remark
from hofdkit.results.record import Record

BLANK = "(blank)"


@dataclass(frozen=True)
class Input:
    """One input of the n runs.

    Attributes
    ----------
    name, caption : str
    values : ndarray of shape (n,)
        Numbers, or the codes of a category. A blank is NaN, unless it is a level.
    labels : mapping from code to str, or None
        None for a number.
    is_factor : bool
        Whether the codes have no order.
    """

    name: str
    caption: str
    values: Floats
    labels: Mapping[float, str] | None
    is_factor: bool

    @property
    def filled(self) -> Floats:
        """The values that are not blank."""
        return self.values[~np.isnan(self.values)]


class Runs:
    """The rows that a fit was made on. A loaded fit knows only their encodings and ranges."""

    def __init__(self, record: Record) -> None:
        self._record, self.encodings = record, record.encodings
        self._columns = {encoding.name: i for i, encoding in enumerate(record.encodings)}
        self.are_held = record.setup is not None
        self.output_column = record.output_name
        self.can_refit = self.are_held and not record.is_saturated
        self.has_intervals = self.can_refit or record.standard_errors is not None

    @property
    def has_inferred_law(self) -> bool:
        """Whether the law is a model of the runs, and not just their rows or one that was given."""
        law = self._record.law
        return law.is_inferred and not all(isinstance(m, Observed) for m in law.margins.values())

    @property
    def has_default_law(self) -> bool:
        """Whether the law is the runs' own rows because no other was asked for."""
        law = self._record.law
        is_own = all(isinstance(own, Observed) and not own.source for own in law.margins.values())
        return is_own and not law.is_inferred and law.dependent_sets == (tuple(law.margins),)

    @property
    def noise_share(self) -> float | None:
        """The noise's share of the runs' variance, where that is known."""
        return self._record.noise_share()

    @property
    def emulator_weights(self) -> dict[str, float]:
        """As in the diagnostics, but without the work that the rest of those takes."""
        record = self._record
        if record.emulation is not None:
            return record.emulation.weights
        assert record.diagnostics is not None
        return dict(record.diagnostics.emulators)

    def require(self, purpose: str) -> None:
        """Say that `purpose` needs the rows, if this is a loaded fit, which lacks them."""
        self._record.require_runs(purpose)

    def bounds(self, i: int) -> Floats | None:
        """Return the range (2,) of an input, if the fit uses it."""
        bounds = Blend.combining([self._record.function], [1.0], 0.0).extent(i)
        return np.exp(bounds) if bounds is not None and self.encodings[i].log else bounds

    def input(self, name: str) -> Input:
        i, (setup, _) = self._columns[name], self._held
        encoding = self.encodings[i]
        caption = f"log({name})" if encoding.log else name
        return Input(name, caption, setup.dataset.columns[i], _labels(encoding), encoding.is_factor)

    def residuals(self, rows: Ints) -> Floats:
        """Return the output less the fitted function, on some rows (k,)."""
        setup, emulation = self._held
        fitted = self._record.function.predict(setup.dataset.columns[:, rows])
        return self._in_units(emulation.output.values[rows]) - fitted

    def held_out(self) -> tuple[Floats, Floats]:
        """Return the outputs (k,) of the cross-validated rows, and the predictions for them."""
        if np.isnan(self._record.cross_validated()):
            raise InputError(remark("saturated", n=self._record.rows_used))
        setup, emulation = self._held
        assert emulation.held_out is not None
        observed = emulation.output.values
        if len(emulation.held_out) < len(observed):
            observed = observed[setup.workspace(setup.options.runner()).searched.chosen]
        return self._in_units(observed), self._in_units(emulation.held_out)

    def convergence(self, top: int) -> tuple[Ints, Floats, dict[NamedTerm, list[Floats]]]:
        """Return s numbers of runs, the R² at each, and the leading indices in its repeats."""
        found, shares = self._record.converged(), self._record.shares
        terms = [shares.terms[t] for t in np.argsort(-abs(shares.indices), kind="stable")[:top]]
        indices = {self._record.named(t): [own[t] for own in found.indices] for t in terms}
        return found.runs, found.r2, indices

    def component(self, points: Mapping[str, Floats]) -> Floats:
        """Return the component of exactly these inputs, at k values of each, with shape (k,)."""
        return self._record.expansion.component({self._columns[k]: x for k, x in points.items()})

    def band(self, name: str, x: Floats) -> Floats:
        """Return half the width (k,) of the pointwise 95% band of a main effect, at k values."""
        record, point = self._record, {self._columns[name]: x}
        dof, searched = record.resampled().dof, min(SEARCH_ROWS / record.rows_used, 1)
        curves = np.array([own.component(point) for own in record.main_effects])
        return record.scale * band(curves, searched, dof)

    def data_arguments(self) -> list[str]:
        """Name the arguments of `decompose` that held data besides X and y, where that is known."""
        if not self.are_held:
            return []
        dataset = (setup := self._held[0]).dataset
        is_weighted = np.ptp(dataset.weights) > 0 or (~dataset.used).sum() > dataset.omitted
        has_law = setup.law is not None and "inputs" not in self._record.settings
        given = {"inputs": has_law, "sample_weight": is_weighted}
        given["chosen"] = dataset.chosen is not None
        is_labelled = with_code(dataset.remarks.notes, "given_blocks")
        given["blocks"] = bool(is_labelled) and "blocks" not in self._record.settings
        return [argument for argument, is_given in given.items() if is_given]

    @property
    def _held(self) -> tuple[Setup, Emulation]:
        return self._record.require_runs("A picture of the runs")

    def _in_units(self, standard: Floats) -> Floats:
        return self._record.centre + self._record.scale * standard


def _labels(encoding: Encoding) -> dict[float, str] | None:
    if encoding.levels is None:
        return None
    pools: dict[float, list[str]] = {}
    for level, code in zip(encoding.levels, encoding.codes, strict=True):
        text = f"{level:.12g}" if isinstance(level, float) else str(level)
        pools.setdefault(code, []).append(BLANK if level is None else text)
    return {
        code: pool[0] if len(pool) == 1 else f"{len(pool)} rare levels"
        for code, pool in pools.items()
    }
