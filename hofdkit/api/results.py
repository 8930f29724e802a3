"""The results that users hold: the numbers of `results/`, with the faces of `report/`."""

from typing import TYPE_CHECKING

from hofdkit.report import text
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

if TYPE_CHECKING:
    from hofdkit.report.plots import OutputPlots, Plots


class Decomposition(Fit):
    """The generalized Hoeffding decomposition of one output. `hofdkit.decompose` makes it.

    A term is a tuple of input names in column order. The mappings of terms hold the non-zero
    components, largest first. Looking up another term within the order of the fit gives 0.
    """

    @property
    def plot(self) -> "Plots":
        """The figures of this fit, such as `fit.plot.indices()`. They need matplotlib."""
        from hofdkit.report.plots import Plots

        return Plots(self)

    def summary(self, intervals: bool = False) -> str:
        """Return the printed table, without notes and warnings, and with 95% intervals if asked."""
        return text.summary(self, intervals)

    def __str__(self) -> str:
        return text.with_remarks(self.summary(), self.remarks)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from hofdkit.report.html import notebook_table

        return notebook_table(self)


class Decompositions(OutputFits[Decomposition]):
    """A read-only mapping from each output's name to its decomposition, in the order of Y.

    `hofdkit.decompose_outputs` makes it. The overall indices weigh each output by its variance,
    so they suit outputs in the same units.
    """

    _fit_type = Decomposition

    @property
    def plot(self) -> "OutputPlots":
        """The figures of these fits. They need matplotlib."""
        from hofdkit.report.plots import OutputPlots

        return OutputPlots(self)

    def summary(self) -> str:
        """Return the printed tables, without notes and warnings."""
        return text.outputs_summary(self)

    def __str__(self) -> str:
        return text.with_remarks(self.summary(), self.remarks)

    __repr__ = __str__
