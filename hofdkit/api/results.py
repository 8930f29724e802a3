"""The results that users hold: the numbers of `results/`, with the faces of `report/`."""

from os import PathLike
from typing import TYPE_CHECKING, Any

from hofdkit.report import answers, asking, text
from hofdkit.results.event import EventFigures
from hofdkit.results.fit import Fit
from hofdkit.results.information import InformationFigures
from hofdkit.results.outputs import OutputFits
from hofdkit.results.suggestions import suggested

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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

    def event(self, above: float | None = None, below: float | None = None) -> "Event":
        """Give the probability that the output passes a threshold, and what drives that.

        Both come from the fitted function and the law, so the event may be far rarer than one run.

        Parameters
        ----------
        above, below : float, optional
            In the units of the output's column. With both, the output lies between them.

        Returns
        -------
        Event

        Warns
        -----
        HofdkitWarning
            If a threshold lies beyond the runs or on a plateau, or the event is certain.

        Examples
        --------
        >>> from scipy import stats
        >>> import hofdkit
        >>> X = stats.norm.rvs(size=(200, 2), random_state=0)
        >>> fit = hofdkit.analyze(X, 3 * X[:, 0] + 4 * X[:, 1], inputs=[stats.norm()] * 2)
        >>> round(fit.event(above=5).probability, 2)
        0.16
        """
        return Event(self, above, below)

    def suggest(
        self, n: int, *, event: "Event | None" = None, beside: Any = None, rng: Any = 0
    ) -> Any:
        """Choose the next runs: where the fit is least sure, and far from the other runs.

        Such runs are no sample of the law. Analyse them with `inputs` and `chosen`.

        Parameters
        ----------
        n : int
        event : Event, optional
            Aim at its boundary.
        beside : array or data frame of shape (m, p), optional
            Further runs to keep away from: those under way, or those of a loaded fit, which does
            not hold its own.
        rng : int, Generator or None, default 0

        Returns
        -------
        pandas.DataFrame or ndarray of shape (n, p)
            The most useful first. It is a data frame if the inputs have names.
        """
        return suggested(self, n, event, beside, rng)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a JSON file, which `hofdkit.load` reads. The rows are left out.

        The file holds all that is printed, `diagnostics`, and the intervals and effects computed so
        far. It replaces any file at `path` in one step.

        Raises
        ------
        InputError
            If an emulator's state is not plain data, as a scikit-learn regressor's is not.
        """
        text.unasked_effects(self, False)  # A law of rows cannot give them after loading.
        super().save(path)

    def summary(self, intervals: bool = False) -> str:
        """Return the printed table, without notes and warnings, and with 95% intervals if asked."""
        return text.summary(self, intervals, text.unasked_effects(self, intervals))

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


class Event(EventFigures):
    """The output passing a threshold. `Decomposition.event` makes it.

    In each method, `groups` is as for the effects, and `intervals` adds those at 95%.
    """

    def summary(self, groups: answers.Members = None, intervals: bool = False) -> str:
        """Return the probability and the table of effects, without warnings."""
        return text.answer_summary(answers.of_event(self, groups, intervals))

    def to_dict(self, groups: answers.Members = None, intervals: bool = False) -> dict[str, Any]:
        """Return the figures as plain data, for `json.dump`."""
        return answers.of_event(self, groups, intervals).to_dict()

    def plot(
        self, groups: answers.Members = None, intervals: bool = True, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the effects as bars, on `ax` or a new figure. It needs matplotlib."""
        from hofdkit.report.plots import plot_answer

        return plot_answer(asking.at_best(answers.of_event, self, groups, intervals, self.fit), ax)

    def __str__(self) -> str:
        return text.with_remarks(self.summary(), self.remarks)

    __repr__ = __str__


class InformationValue(InformationFigures):
    """A read-only mapping from each input or group to its EVPPI. `value_of_information` makes it.

    In each method, `intervals` adds those at 95%.
    """

    def summary(self, intervals: bool = False) -> str:
        """Return the printed tables, without notes and warnings."""
        return text.information_summary(self, intervals)

    def to_dict(self, intervals: bool = False) -> dict[str, Any]:
        """Return the figures as plain data, for `json.dump`."""
        return answers.of_information(self, intervals).to_dict()

    def plot(self, intervals: bool = True, ax: "Axes | None" = None) -> "Axes":
        """Draw the values as bars, on `ax` or a new figure. It needs matplotlib."""
        from hofdkit.report.plots import plot_answer

        return plot_answer(answers.of_information(self, intervals), ax)

    def __str__(self) -> str:
        return text.with_remarks(self.summary(), self.remarks)

    __repr__ = __str__
