"""From a surrogate to its orthogonal components and their shares, under the law of a setup."""

from dataclasses import dataclass

import numpy as np

from hofdkit.analysis.gram_schmidt import orthogonalise
from hofdkit.analysis.indices import Shares, shares_of
from hofdkit.arrays import Bools
from hofdkit.data.dataset import Dataset
from hofdkit.data.outputs import Output
from hofdkit.errors import InputError
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.options import Options
from hofdkit.remarks import phrase
from hofdkit.runtime.threads import Runner
from hofdkit.surrogate.bases import Bases
from hofdkit.surrogate.expansion import Expansion
from hofdkit.surrogate.validation import Surrogate, held_out_error
from hofdkit.surrogate.workspace import Workspace

# Below this share of the runs' variance, moments under another law are lost in rounding.
_LEAST_VARIANCE = 1e-8
_HARDLY_VARIES = (
    "Under {@inputs} the fitted function hardly varies: its spread is under 1e-4 of the runs'. "
    "Check the law and its units, or make runs over the range that it covers."
)


@dataclass(frozen=True)
class Setup:
    """The checked arguments but for the output. A `law` of None is that of the runs."""

    dataset: Dataset
    options: Options
    law: Law | None

    def itself(self) -> "Setup":
        return self

    def workspace(self, runner: Runner) -> Workspace:
        """Build the shared work, which is too large to keep with a result."""
        return Workspace(Bases(self.dataset, self.options, runner, self.law is not None))


def decompose_surrogate(
    surrogate: Surrogate, law: Law | None, workspace: Workspace
) -> tuple[Expansion, Shares]:
    """Return the same function with orthogonal components, and their shares of the variance."""
    if law is None:
        return under_runs(surrogate.expansion, surrogate.output, workspace)
    expansion = orthogonalise(surrogate.expansion, law, workspace.grammar)
    # A fit that uses up its runs has no held-out error, and no residual either.
    noise = float(np.nan_to_num(held_out_error(workspace.searched, surrogate)))
    shares = shares_of(expansion, law, noise=noise)
    if surrogate.expansion.terms and shares.structural.sum() * shares.variance < _LEAST_VARIANCE:
        raise InputError(phrase(_HARDLY_VARIES))
    return expansion, shares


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
