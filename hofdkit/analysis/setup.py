"""From a surrogate to its orthogonal components and their shares, under the law of a setup."""

from dataclasses import dataclass

from hofdkit.analysis.gram_schmidt import orthogonalise
from hofdkit.analysis.indices import Shares, shares_of
from hofdkit.analysis.noise import fit_error
from hofdkit.arrays import Bools
from hofdkit.data.dataset import Dataset
from hofdkit.data.folds import effective_rows, repeat_groups
from hofdkit.data.outputs import Output
from hofdkit.errors import InputError
from hofdkit.laws.binding import bind
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.laws.stated.law import InputLaw
from hofdkit.options import Options
from hofdkit.remarks import phrase
from hofdkit.runtime.threads import Runner
from hofdkit.surrogate.bases import Bases
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.sizing import supported_order
from hofdkit.surrogate.validation import Surrogate
from hofdkit.surrogate.workspace import Workspace

# Below this share of the runs' variance, moments under another law are lost in rounding.
_LEAST_VARIANCE = 1e-8
# Points times terms, where each further input of a term costs four times as much.
_INFERRED_WORK = 1_300_000
_HARDLY_VARIES = (
    "Under {@inputs} the fitted function hardly varies: its spread is under 1e-4 of the runs'. "
    "Check the law and its units, or make runs over the range that it covers."
)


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

    @property
    def is_inferred(self) -> bool:
        """Whether the law is a model of the runs' rows, which nobody has confirmed."""
        return self.law is not None and self.stated is not None and self.stated.is_inferred

    def law_for(self, fitted: Expansion) -> Law | None:
        """Return the law, with fewer points where it is inferred and the fit has many terms.

        It is no more exact than the runs that it came from, so it need not cost more than the fit.
        """
        if self.law is None or not self.is_inferred:
            return self.law
        work = 1 + sum(4 ** (len(term) - 1) for term in fitted.terms)
        most = max(_INFERRED_WORK // work, 2 * len(self.dataset.weights))
        return self.law.thinned(most, self.options.generator(4))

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


def decompose_surrogate(
    surrogate: Surrogate, setup: Setup, workspace: Workspace
) -> tuple[Expansion, Shares]:
    """Return the same function with orthogonal components, and their shares of the variance."""
    if (law := setup.law_for(surrogate.expansion)) is None:
        return under_runs(surrogate.expansion, surrogate.output, workspace)
    noise = fit_error(workspace.searched, surrogate)
    expansion, shares = under_law(surrogate.expansion, law, workspace, noise)
    if surrogate.expansion.terms and shares.structural.sum() * shares.variance < _LEAST_VARIANCE:
        raise InputError(phrase(_HARDLY_VARIES))
    return expansion, shares


def under_law(
    fitted: Expansion, law: Law, workspace: Workspace, noise: float
) -> tuple[Expansion, Shares]:
    """Decompose a function under a law, with this much `noise` beside its own variance."""
    law = law.among(fitted.functions)
    expansion = orthogonalise(fitted, law, workspace.grammar)
    return expansion, shares_of(expansion, law, noise=noise)


def under_runs(
    fitted: Expansion, output: Output, workspace: Workspace, among: Bools | bool = True
) -> tuple[Expansion, Shares]:
    """Decompose a function under the law of a workspace's rows, or of some of them."""
    columns, y = (
        workspace.bases.dataset.columns[:, workspace.chosen],
        output.values[workspace.chosen],
    )
    weights = workspace.weights * among
    if not workspace.options.orthogonal:
        projecting = weights * workspace.projecting
        law = RowLaw(columns, projecting / projecting.sum(), workspace.known)
        fitted = orthogonalise(fitted, law, workspace.grammar)
    law = RowLaw(columns, weights / weights.sum(), workspace.known)
    variance = float(law.weights @ (y - law.weights @ y) ** 2)
    return fitted, shares_of(fitted, law, variance=variance)
