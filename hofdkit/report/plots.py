"""The pictures of a result, as `fit.plot` and `fits.plot` offer them."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hofdkit.decomposition.terms import NamedTerm
from hofdkit.errors import InputError, import_extra, is_count, require_names
from hofdkit.report import answers, asking, leading
from hofdkit.report.drawing import components, dependence, outputs, shares, style
from hofdkit.report.drawing.answers import draw_answer
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """The pictures of one decomposition. They need matplotlib.

    Each method draws on `ax`, or else on a new pyplot figure, and returns the axes.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    def effects(
        self, groups: answers.Members = None, *, intervals: bool = True, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw each input's first-order and total effects, and under dependence its Shapley effect.

        Parameters
        ----------
        groups : mapping from name to list of input names, optional
        intervals : bool, default True
            Add 95% intervals, whose first use repeats the fit 20 times.
        ax : matplotlib.axes.Axes, optional
        """
        fit = self._fit
        return plot_answer(asking.at_best(answers.of_effects, fit, groups, intervals, fit), ax)

    def delta(
        self, groups: answers.Members = None, *, intervals: bool = True, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw each input's delta. The parameters are those of `effects`."""
        fit = self._fit
        return plot_answer(asking.at_best(answers.of_delta, fit, groups, intervals, fit), ax)

    def indices(
        self, *, top: int = shares.MOST_BARS, intervals: bool = True, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the structural and correlative parts of the largest terms as signed bars.

        Parameters
        ----------
        top : int, default 15
            The most terms to show. The others are summed in one bar.
        intervals : bool, default True
            Add 95% intervals, whose first use repeats the search 20 times. A loaded fit shows
            them if it was saved with them.
        ax : matplotlib.axes.Axes, optional
        """
        if not is_count(top):
            raise InputError(f"top={top!r} is not a count. Give a whole number from 1 up.")
        intervals = intervals and self._fit.runs.has_intervals
        return shares.draw_bars(_canvas(ax), self._fit, top, intervals)

    def main_effect(
        self, name: str, *, intervals: bool = False, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw one input's component over its partial residuals, in the units of the output.

        A partial residual is a run's output less the mean and all the other components.

        Parameters
        ----------
        name : str
        intervals : bool, default False
            Add a pointwise 95% band, from the repeats behind `fit.intervals()`.
        ax : matplotlib.axes.Axes, optional
        """
        names, fit = self._inputs([name], "main_effect"), self._with_runs("main_effect")
        components.draw_main_effects([ax := _canvas(ax)(*style.PANEL)], fit, names, intervals)
        return ax

    def main_effects(
        self,
        names: Iterable[str] | None = None,
        *,
        intervals: bool = False,
        ax: "Iterable[Axes] | None" = None,
    ) -> NDArray[Any]:
        """Draw a grid of main effects, on one vertical scale.

        Parameters
        ----------
        names : list of str, optional
            By default the inputs with the largest main effects: up to six, or one for each of `ax`.
        intervals : bool, default False
            Add pointwise 95% bands.
        ax : array of matplotlib.axes.Axes, optional
            One for each input.

        Returns
        -------
        ndarray of matplotlib.axes.Axes, of shape (inputs drawn,)
        """
        fit = self._with_runs("main_effects")
        axes = None if ax is None else list(np.ravel(np.array(ax, object)))
        if names is None:
            mains = [name for (name,) in leading.by_size(fit, order=1)]
            ranked = list(dict.fromkeys([*mains, *leading.leading_inputs(fit), *fit.names]))
            count = min(len(mains) or len(ranked), components.MOST_PANELS)
            names = ranked[: count if axes is None else len(axes)]
        names = self._inputs([names] if isinstance(names, str) else names, "main_effects")
        if not names or (axes is not None and len(axes) < len(names)):
            raise InputError("main_effects needs one or more names, and one of `ax` for each.")
        axes = _panels(len(names)) if axes is None else axes[: len(names)]
        components.draw_main_effects(axes, fit, names, intervals)
        return np.array(axes, object)

    def pair(self, a: str, b: str, *, ax: "Axes | None" = None) -> "Axes":
        """Draw what two inputs add to their main effects, only where there are runs.

        It is a map with `a` across and `b` up, hatched where no run is near. Where just one of
        the two has six levels or fewer, it is one line for each level.

        Parameters
        ----------
        a, b : str
        ax : matplotlib.axes.Axes, optional
        """
        a, b = self._inputs([a, b], "pair")
        if a == b:
            raise InputError(f"pair names {a!r} twice. Give two inputs, or use main_effect.")
        if self._fit.settings["order"] == 1:
            raise InputError("A fit with order=1 has no pairs. Fit again with order=2.")
        return components.draw_pair(_canvas(ax), self._with_runs("pair"), (a, b))

    def interactions(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a map of the pairs' indices, among the twelve inputs with the largest pairs.

        Above order 2, a cell sums all the terms that contain both of its inputs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        """
        return shares.draw_interactions(_canvas(ax), self._fit)

    def dependence(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the rank correlations in the runs, of the leading inputs and those close to them.

        A category has no order, so its cells have the largest correlation that any order gives.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        """
        return dependence.draw_dependence(_canvas(ax), self._with_runs("dependence"))

    def predictions(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each run's output against its prediction by a search that did not see it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        """
        return components.draw_predictions(_canvas(ax), self._with_runs("predictions"))

    def convergence(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the leading indices and the held-out R² against the number of runs.

        The lines are those of `fit.convergence()`, and each band spans the five repeats. An R²
        below zero is drawn at zero.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        """
        return shares.draw_convergence(_canvas(ax), self._with_runs("convergence"))

    def _with_runs(self, method: str) -> Fit:
        self._fit.runs.require(f"`plot.{method}`")
        return self._fit

    def _inputs(self, names: Iterable[object], method: str) -> list[str]:
        texts = [str(name) for name in names]
        require_names(texts, self._fit.names, method)
        return texts


class OutputPlots:
    """The pictures of the decompositions of several outputs. They need matplotlib."""

    def __init__(self, fits: Mapping[str, Fit]) -> None:
        if not fits:
            raise InputError("There is no output to draw. Give at least one fit.")
        self._fits = OutputFits.of(fits)

    def indices(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the indices of the leading terms along the outputs.

        A few outputs make a table of coloured cells. More than ten make lines, as do more than
        three whose names are numbers, such as times, which then place them on the axis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        """
        return outputs.draw_outputs(_canvas(ax), self._fits)

    def map(self, term: NamedTerm | str, *, ax: "Axes | None" = None) -> "Axes":
        """Draw one term's index over a field of one or two dimensions, with its coordinates.

        Parameters
        ----------
        term : str or tuple of str
        ax : matplotlib.axes.Axes, optional
        """
        fits = self._fits
        if len(outputs.long_axes(fits.layout)) > 2:
            raise InputError(
                "A map needs a field of one or two dimensions. Draw a slice of "
                "`fits.to_xarray(term)` instead."
            )
        values, (label,) = fits.to_array(term).ravel(), style.short_terms([fits.indices.term(term)])
        return outputs.draw_map(_canvas(ax), values, fits.layout, label)


def plot_answer(answer: answers.Answer, ax: "Axes | None") -> "Axes":
    return draw_answer(_canvas(ax), answer, shares.MOST_BARS)


def _canvas(ax: "Axes | None") -> style.Canvas:
    return lambda *size: _figure(*size).add_subplot() if ax is None else ax


def _figure(width: float, height: float) -> Any:
    """Open a pyplot figure, so that a notebook or `plt.show()` displays it."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    return pyplot.figure(figsize=(width, height), layout="constrained")


def _panels(count: int) -> list["Axes"]:
    """Open a grid that shares one vertical scale, so that effects can be compared."""
    columns = 2 if count == 4 else min(count, 3)
    rows, gaps = -(-count // columns), {"hspace": 0.1, "wspace": 0.06}
    figure = _figure({1: 5.2, 2: 8.0, 3: 9.4}[columns], 0.3 + 2.7 * rows)
    axes = list(figure.subplots(rows, columns, sharey=True, squeeze=False, gridspec_kw=gaps).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]
