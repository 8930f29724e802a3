"""Saying when the data cannot tell: fits that predict equally well, and yet disagree."""

import numpy as np

from hofdkit.analysis.setup import under_runs
from hofdkit.remarks import Remark
from hofdkit.surrogate.validation import Surrogate
from hofdkit.surrogate.workspace import Workspace
from hofdkit.thresholds import MUCH_DISAGREEMENT
from hofdkit.wording import remark


def disagreement(workspace: Workspace, surrogate: Surrogate) -> Remark | None:
    """Compare the indices of a surrogate and its rivals, under the law of the searched rows."""
    if not surrogate.rivals:
        return None
    fits = (surrogate.expansion, *surrogate.rivals)
    shares = [under_runs(fit, surrogate.output, workspace.searched)[1] for fit in fits]
    indices = [dict(zip(own.terms, own.indices.tolist(), strict=True)) for own in shares]
    values = {
        term: [own.get(term, 0.0) for own in indices] for term in sorted(set().union(*indices))
    }
    disputed = [term for term, own in values.items() if np.ptp(own) > MUCH_DISAGREEMENT]
    if not disputed:
        return None
    disputed.sort(key=lambda term: -np.ptp(values[term]))
    names, (low, *_, high) = workspace.bases.dataset.names, sorted(values[disputed[0]])
    inputs = list(dict.fromkeys(names[i] for term in disputed for i in term))
    term = " × ".join(names[i] for i in disputed[0])
    return remark("disagreement", inputs=inputs, term=term, low=low, high=high)
