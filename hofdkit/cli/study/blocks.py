"""Finding the labels of rows that belong together."""

from typing import Any

import pandas as pd

from hofdkit.dataset.folds import FOLDS
from hofdkit.errors import name_lines
from hofdkit.remarks.remark import Remark
from hofdkit.tables.failures import spell
from hofdkit.tables.review import Review
from hofdkit.tables.table import Aside, Table

_BLOCKS = (
    "Rows with the same {name!r} belong together: {count} blocks of {rows} rows. Each is held out "
    "and resampled whole, so R² is for new blocks.{remedy}"
)
_TOO_FEW = (
    "Rows with the same {name!r} belong together, but {count} blocks are too few to hold any out. "
    "The rows are taken to be independent, so R² and the intervals may be far too good. Add runs."
)
_UNLABELLED = "No {name!r} on {lines}: each such row is a block of its own."


def repeated_run_number(table: Table, inputs: list[str]) -> str | None:
    """Find a run number that several rows share, as the steps of one run do."""
    for name, reason in table.aside.items():
        if reason is Aside.RUN_NUMBER and name not in inputs:
            runs = table.frame[[name, *inputs]].dropna(subset=name)
            if 1 < runs[name].nunique() < len(runs) and not _counts_replicates(runs, name, inputs):
                return name
    return None


def _counts_replicates(runs: pd.DataFrame, name: str, inputs: list[str]) -> bool:
    """Tell whether the numbers start again at each point, and so tie no rows together."""
    is_fixed = runs.groupby(name, observed=True)[inputs].nunique().le(1).all()
    is_setting = is_fixed & runs[inputs].nunique().gt(1)
    return not is_setting.any() and bool(runs[inputs].duplicated().mean() >= 0.5)


def block_labels(
    column: "pd.Series[Any]", review: Review, *, is_given: bool
) -> "pd.Series[str] | None":
    """Give each row its block's label as text, and say how many blocks there are."""
    labels = column.dropna().astype(object).map(spell).reindex(column.index)
    if blank := column.index[column.isna()].tolist():
        labels = labels.astype(object).fillna(pd.Series({k: f"(line {k})" for k in blank}))
        lines = name_lines(blank)
        review.notes.append(Remark("unlabelled", _UNLABELLED, name=column.name, lines=lines))
    sizes = labels.value_counts()
    if len(sizes) < FOLDS and not is_given:
        review.warnings.append(Remark("few_blocks", _TOO_FEW, name=column.name, count=len(sizes)))
        return None
    rows = f"{sizes.min()} to " * bool(sizes.min() < sizes.max()) + str(sizes.max())
    remedy = "" if is_given else " Give --block for another column, or --no-blocks."
    fields = {"name": column.name, "count": len(sizes), "rows": rows, "remedy": remedy}
    review.notes.append(Remark("blocks", _BLOCKS, **fields))
    return labels
