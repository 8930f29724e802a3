"""The fits of many outputs as arrays along those outputs, however each was fitted."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.decomposition.terms import NamedTerm, told_apart
from hofdkit.results.fit import Fit
from hofdkit.results.mixture import Mixture

PARTS = {"index": "indices", "structural": "structural", "correlative": "correlative"}


class Collection:
    """m outputs, each with its own fit, or in a mixture, or skipped, which an array marks NaN."""

    def __init__(
        self, names: Sequence[str], own: Mapping[str, Fit], mixtures: Sequence[Mixture] = ()
    ) -> None:
        self.names, self.own, self.mixtures = tuple(names), own, tuple(mixtures)
        self.places = {name: place for place, name in enumerate(names)}
        self._spans = [np.array([self.places[name] for name in m.names]) for m in mixtures]

    def gathered(
        self, of_fit: Callable[[Fit], float], mixed: Callable[[Mixture], Floats | Ints | float]
    ) -> Floats:
        """Return one number (m,) for each output."""
        values = np.full(len(self.names), np.nan)
        for name, fit in self.own.items():
            values[self.places[name]] = of_fit(fit)
        for mixture, span in zip(self.mixtures, self._spans, strict=True):
            values[span] = mixed(mixture)
        return values

    def shares(self, term: NamedTerm, part: str = "index") -> Floats:
        """Return one part (m,) of a term's index."""

        def mixed(mixture: Mixture) -> Floats | float:
            forms = mixture.terms.get(term)
            return 0.0 if forms is None else mixture.shares(_form(forms, part))

        return self.gathered(lambda fit: getattr(fit, PARTS[part]).get(term, 0.0), mixed)

    def summed(self, weights: Floats, part: str) -> dict[NamedTerm, float]:
        """Return each term's sum over the outputs of one part times these `weights` (m,)."""
        totals: dict[NamedTerm, float] = defaultdict(float)
        for name, fit in self.own.items():
            for term, value in getattr(fit, PARTS[part]).items():
                totals[term] += float(weights[self.places[name]]) * value
        for mixture, span in zip(self.mixtures, self._spans, strict=True):
            loadings = mixture.loadings[:, :-1]
            moments = (loadings.T * (weights[span] / mixture.variances)) @ loadings
            for term, forms in mixture.terms.items():
                totals[term] += float(np.vdot(_form(forms, part), moments))
        return dict(zip(told_apart(list(totals)), totals.values(), strict=True))

    @cached_property
    def terms(self) -> list[NamedTerm]:
        """Every term that any output has."""
        return list(self.summed(np.zeros(len(self.names)), "index"))

    @cached_property
    def unexplained(self) -> Floats:
        return self.gathered(lambda fit: fit.unexplained, lambda mixture: mixture.unexplained)

    @cached_property
    def r2(self) -> Floats:
        return self.gathered(lambda fit: fit.r2, lambda mixture: mixture.r2)

    @cached_property
    def rows_used(self) -> Floats:
        return self.gathered(lambda fit: fit.rows_used, lambda m: m.modes[0].rows_used - m.gaps)

    @cached_property
    def weights(self) -> Floats:
        """Each output's share of the summed variance."""
        scales = self.gathered(lambda fit: fit._record.scale, lambda mixture: mixture.scales)
        ratios = self.gathered(lambda fit: fit._record.shares.variance, lambda m: m.variances)
        # Scales are compared before they are squared, so that nothing overflows.
        variances = (scales / np.nanmax(scales)) ** 2 * ratios
        return np.asarray(variances / np.nansum(variances))

    def rows(self) -> Iterator[tuple[Ints, NamedTerm, Floats, Floats]]:
        """Yield some outputs, a term that they have, and its structural and correlative parts."""
        for name, fit in self.own.items():
            for term in fit.indices:
                parts = np.array([[fit.structural[term]], [fit.correlative[term]]])
                yield np.array([self.places[name]]), term, parts[0], parts[1]
        for mixture, span in zip(self.mixtures, self._spans, strict=True):
            has = mixture.loadings[:, :-1].any(axis=1)
            for term, forms in mixture.terms.items():
                yield span[has], term, mixture.shares(forms[0])[has], mixture.shares(forms[1])[has]


def _form(forms: Floats, part: str) -> Floats:
    structural, correlative = forms
    return np.asarray(structural * (part != "correlative") + correlative * (part != "structural"))
