"""Fitting one emulator to some of the searched rows, or to all."""

from collections.abc import Sequence

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.outputs import Output
from hofdkit.emulation.blend import Ensemble
from hofdkit.emulation.features import Coding, choose_coding, features
from hofdkit.emulators.protocol import Training
from hofdkit.expansion.expansion import spread_columns
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.codes import number_rows
from hofdkit.options.checked import Candidate
from hofdkit.plugins.contracts import blamed

# Time grows as the square of the features, and few runs cannot tell more of them apart.
MOST_FEATURES = 64
# A prediction may lie this many ranges of the output beyond the runs. A link could go anywhere.
_REACH = 30


class Trainer:
    """The searched rows of a workspace, with the standardised output y (n,) on them."""

    def __init__(self, searched: Workspace, output: Output) -> None:
        self.searched, self._output, self._dataset = searched, output, searched.bases.dataset
        self.y = y = output.values[searched.chosen]
        self._rows = np.arange(searched.bases.n)[searched.chosen]
        reach = np.clip(
            [y.min() - _REACH * np.ptp(y), y.max() + _REACH * np.ptp(y)], *output.limits
        )
        self._limits = float(reach[0]), float(reach[1])
        self._codings: dict[int, Coding] = {}
        self._points = searched.shared(_points)

    def codings(self, screened: Sequence[int]) -> tuple[Coding, ...]:
        """Code every input, or in a wide table those that the expansion's screening has kept.

        Beyond the most features, the largest categories and then the last inputs are left out.
        """
        varying = self.searched.bases.varying
        if len(varying) <= MOST_FEATURES and _size(self._coded(varying)) <= MOST_FEATURES:
            return self._coded(varying)
        kept = sorted(self._coded(screened), key=lambda own: own.size)
        sizes = np.cumsum([own.size for own in kept])
        kept = kept[: np.count_nonzero(sizes <= MOST_FEATURES)]
        return tuple(sorted(kept, key=lambda own: own.input))

    def fit(
        self,
        candidate: Candidate,
        codings: tuple[Coding, ...],
        among: Bools,
        rng: np.random.Generator,
    ) -> Ensemble:
        """Fit one member to some rows (n,)."""
        training = self._training(codings, among, rng)
        state = blamed("emulator", candidate.label, candidate.emulator.fit, training)
        return Ensemble(candidate, codings, (state,), self._limits)

    def predict(self, ensemble: Ensemble, among: Bools) -> Floats:
        """Return the predictions (m,) for some rows (n,)."""
        rows, columns = self._rows[among], self._dataset.columns
        used = {i: columns[i][rows] for i in ensemble.inputs}
        return ensemble.predict(spread_columns(used))

    def probe(self, ensemble: Ensemble) -> None:
        """Predict at other combinations of the runs' values, which a law may ask for, or raise."""
        rng, columns = self.searched.options.generator(18), self._dataset.columns
        ensemble.predict(spread_columns({i: rng.choice(columns[i], 256) for i in ensemble.inputs}))

    def _coded(self, inputs: Sequence[int]) -> tuple[Coding, ...]:
        for i in set(inputs) - self._codings.keys():
            x, encoding = self._dataset.columns[i], self._dataset.encodings[i]
            self._codings[i] = choose_coding(i, x, encoding)
        return tuple(self._codings[i] for i in inputs)

    def _training(
        self, codings: Sequence[Coding], among: Bools, rng: np.random.Generator
    ) -> Training:
        """Merge repeats, since an exact one would prove to a likelihood that there is no noise."""
        first, numbers = number_rows(self._points[among, None])
        given = self.searched.weights[among]
        weights = np.bincount(numbers, given).astype(float)
        return Training(
            x=features(codings, self._dataset.columns, self._rows[among][first]),
            y=np.bincount(numbers, given * self.y[among]) / weights,
            weights=weights / weights.mean(),
            inputs=np.repeat(np.arange(len(codings)), [own.size for own in codings]),
            rng=rng,
            check=self.searched.runner.check,
            link=self._output.link,
            limits=self._output.limits,
        )


def _size(codings: Sequence[Coding]) -> int:
    return sum(own.size for own in codings)


def _points(searched: Workspace) -> Ints:
    """Number the rows (n,) so that those with the same inputs share a number."""
    numbers: Ints = np.zeros(searched.n, np.int64)
    for column in searched.bases.dataset.columns:
        if numbers.max() + 1 < searched.n:
            levels = np.unique(column[searched.chosen], return_inverse=True)[1]
            numbers = number_rows(np.column_stack([numbers, levels]))[1]
    return numbers
