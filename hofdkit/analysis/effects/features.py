"""The functions of one input that a regression may use."""

from dataclasses import dataclass

import numpy as np

from hofdkit.analysis.effects.blocked import Grouping
from hofdkit.arrays import Floats, Ints
from hofdkit.data.encoding import Encoding
from hofdkit.kernels.regression import standardise

_HEAVY_KURTOSIS = 5.0
_WAVES = 16
_MOST_INDICATORS = 30


@dataclass(frozen=True)
class Variable:
    """One input on n rows.

    Attributes
    ----------
    values, weights : ndarray of shape (n,)
    is_factor : bool
    given : ndarray of shape (n,)
        The values as the fit takes them. `values` has others at blanks that do not apply.
    groupings : tuple of Grouping
        The ways in which the rows belong together, if any.
    """

    values: Floats
    weights: Floats
    is_factor: bool
    given: Floats
    groupings: tuple[Grouping, ...]

    @classmethod
    def of(
        cls,
        x: Floats,
        weights: Floats,
        groupings: tuple[Grouping, ...],
        encoding: Encoding,
        rng: np.random.Generator,
    ) -> "Variable":
        """Hide the blanks that another input has the credit for, behind values drawn at random."""
        values, blank = x.copy(), np.isnan(x)
        if encoding.blank == "inapplicable" and not blank.all():
            values[blank] = rng.choice(x[~blank], blank.sum())
        return cls(values, weights, encoding.is_factor, x, groupings)

    def ladder(self, degree: int) -> tuple[Floats, Ints]:
        """Return polynomials up to `degree`, or a factor's indicators (k, n), and their degrees.

        The polynomials are in the normal score where the input's own tails are heavy.
        """
        numbers, masses = self._levels()
        if self.is_factor:
            # Beyond a few levels, leaving one out would take all the others to make up for it.
            count = min(len(masses) - (len(masses) <= 2), _MOST_INDICATORS)
            common = np.argsort(-masses, kind="stable")[:count]
            return self._standard(numbers == common[:, None]), np.ones(count, np.int64)
        line = self._line()
        if self.weights @ line**4 > _HEAVY_KURTOSIS:
            line = self._score(numbers, masses)
        rows = [np.ones(len(line))]
        for _ in range(min(degree, len(masses) - 1)):
            rest = line * rows[-1]
            for earlier in rows[-2:]:
                rest = rest - (self.weights @ (rest * earlier)) * earlier
            rows.append(self._standard(rest[None])[0])
        degrees = np.arange(1, len(rows))
        if (blank := np.isnan(self.values)).any():
            rows, degrees = [*rows, self._standard(blank[None])[0]], np.append(degrees, 1)
        return np.array(rows)[1:], degrees

    def extras(self) -> tuple[Floats, Ints]:
        """Return more functions (k, n) of a number, for main effects alone, and their degrees."""
        numbers, masses = self._levels()
        waves = np.arange(1, min(_WAVES + 1, len(masses)))
        cosines = np.cos(np.pi * np.outer(waves, np.cumsum(masses) - masses / 2))[:, numbers]
        rows = np.vstack([self._line(), self._score(numbers, masses), cosines])
        return self._standard(rows), np.concatenate([[2, 2], 2 + waves // 2])

    def level_means(self, targets: Floats) -> Floats:
        """Return the means (k, n) by level of those standardised targets (t, n) that differ by it.

        Many levels with small effects would not pay for their indicators one by one.
        """
        numbers, masses = self._levels()
        on_rows = np.bincount(numbers, self.weights**2) @ (1 / masses)
        cells = [grouping.cells(numbers) for grouping in self.groupings]
        rows = []
        for target in targets:
            # The rows of a block that share a level may be lucky together.
            scaled = self.weights * target / np.sqrt(masses[numbers])
            luck = max([on_rows, *(np.square(np.bincount(own, scaled)).sum() for own in cells)])
            means = (np.bincount(numbers, self.weights * target) / masses)[numbers]
            if self.weights @ means**2 > luck * (1 + 4 / np.sqrt(len(masses))):
                rows.append(means)
        return self._standard(np.reshape(rows, (len(rows), len(numbers))))

    def level_leverage(self) -> Floats:
        """Return each row's part (n,) in the mean of its level."""
        numbers, masses = self._levels()
        return self.weights / masses[numbers]

    def block_leverages(self) -> list[Floats]:
        """Return, for each grouping, the part (n,) of each row's block in the mean of its level."""
        numbers, masses = self._levels()
        cells = (grouping.cells(numbers) for grouping in self.groupings)
        return [np.bincount(own, self.weights)[own] / masses[numbers] for own in cells]

    def _levels(self) -> tuple[Ints, Floats]:
        numbers = np.unique(self.values, return_inverse=True)[1]
        return numbers, np.bincount(numbers, self.weights).astype(float)

    def _line(self) -> Floats:
        # NaN is a blank, or a level of an ordered category that no run had.
        filled = self.values[~np.isnan(self.values)]
        known = np.nan_to_num(self.values, nan=float(filled.mean()) if len(filled) else 0.0)
        shifted = known - known.min()
        return np.asarray(self._standard((shifted / max(shifted.max(), 1e-300))[None])[0])

    def _score(self, numbers: Ints, masses: Floats) -> Floats:
        from scipy.special import ndtri

        levels = (np.cumsum(masses) - masses / 2).clip(1e-7, 1 - 1e-7)
        return np.asarray(self._standard(ndtri(levels)[numbers][None])[0])

    def _standard(self, rows: np.ndarray) -> Floats:
        standard = np.array(rows, float, order="C")
        standardise(standard, self.weights)
        return standard
