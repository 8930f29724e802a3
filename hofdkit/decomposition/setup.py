"""The runs, the options and the law: all that a fit needs but for its output."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.encoding import Encoding
from hofdkit.dataset.folds import effective_rows, repeat_groups
from hofdkit.expansion.bases import Bases
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.sizing import supported_order
from hofdkit.expansion.workspace import Workspace
from hofdkit.laws.binding import bind
from hofdkit.laws.draws.building import SamplerBuilder
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.stated.law import InputLaw, uses_runs
from hofdkit.laws.stated.margins import Unused
from hofdkit.options.arguments import DEFAULTS
from hofdkit.options.checked import Options, read_options
from hofdkit.runtime.threads import Runner

# Points times terms, where each further input of a term costs four times as much.
_INFERRED_WORK = 1_300_000


@dataclass(frozen=True)
class Setup:
    """The checked arguments but for the output.

    Attributes
    ----------
    dataset : Dataset
    options : Options
    law : Law or None
        None is that of the runs.
    stated : InputLaw or None
        The same law by name, where one was asked for.
    """

    dataset: Dataset
    options: Options
    law: Law | None = None
    stated: InputLaw | None = None

    @classmethod
    def of(cls, dataset: Dataset, options: Options, stated: InputLaw | None) -> "Setup":
        if stated is None:
            return cls(dataset, options)
        stated, law = bind(stated, dataset)
        return cls(dataset, options, law, stated)

    @classmethod
    def without_runs(
        cls, encodings: tuple[Encoding, ...], stated: InputLaw, needed: Collection[str]
    ) -> "Setup":
        """Return one that can draw the `needed` inputs, none of which may have rows for a law."""
        dataset = Dataset.without_runs(encodings)
        margins = {n: own if n in needed else Unused() for n, own in stated.margins.items()}
        sets = tuple(own for own in stated.sets if own.names[0] in needed)
        options = read_options(dataset.names, (), False, DEFAULTS)
        return cls.of(dataset, options, replace(stated, margins=margins, sets=sets))

    @property
    def is_inferred(self) -> bool:
        """Whether the law is a model of some runs' rows, which nobody has confirmed."""
        return self.law is not None and self.stated is not None and self.stated.is_inferred

    @property
    def law_varies(self) -> bool:
        """Whether some of the law is the runs' own values, so that a subsample has another."""
        return self.stated is None or uses_runs(self.stated)

    @property
    def law_or_rows(self) -> Law:
        return self.law or RowLaw(self.dataset.columns, self.dataset.weights)

    def sampler(self, used: Sequence[int], runner: Runner, together: Sequence[int] = ()) -> Sampler:
        """Return draws of some inputs and of those that tell about them. See `SamplerBuilder`."""
        finds_blocks = self.options.finds_blocks
        builder = SamplerBuilder(self.dataset, used, finds_blocks, runner.check, together)
        if (key := (tuple(used), tuple(together))) not in self._samplers:
            self._samplers[key] = builder.build(self.law_or_rows)
        return self._samplers[key]

    @cached_property
    def _samplers(self) -> dict[object, Sampler]:
        return {}

    def law_for(self, fitted: Expansion) -> Law | None:
        """Return the law, with fewer points where it is inferred and the fit has many terms.

        It is no more exact than the runs that it came from, so it need not cost more than the fit.
        """
        if self.law is None or not self.is_inferred:
            return self.law
        work = 1 + sum(4 ** (len(term) - 1) for term in fitted.terms)
        most = max(_INFERRED_WORK // work, 2 * len(self.dataset.weights))
        return self.law.thinned(most, self.options.generator(4))

    def under_runs(self) -> "Setup":
        """Return the same with the runs' own rows for a law."""
        return Setup(self.dataset.sample, self.options)

    def itself(self) -> "Setup":
        return self

    def workspace(self, runner: Runner) -> Workspace:
        """Build the shared work, which is too large to keep with a result."""
        supported = None if self.law is None else self.supported_order
        return Workspace(Bases(self.dataset, self.options, runner, supported))

    @property
    def supported_order(self) -> int:
        """The highest order that the law can orthogonalise, in every set of dependent inputs."""
        dataset, everything = self.dataset, list(range(len(self.dataset.names)))
        if self.law is None or self.stated is None:
            blocks = repeat_groups(dataset.columns) if dataset.blocks is None else dataset.blocks
            return supported_order([(len(everything), effective_rows(dataset.weights, blocks))])
        places = dict(zip(dataset.names, everything, strict=True))
        sets = [[places[name] for name in own] for own in self.stated.dependent_sets]
        return supported_order((len(own), self.law.effective_size(own)) for own in sets)
