"""The usable runs, as numbers."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.arguments import OMIT, require_finite
from hofdkit.dataset.blanks import determiners
from hofdkit.dataset.blocks import choose_blocks, constant_within
from hofdkit.dataset.columns import Column
from hofdkit.dataset.designs import design_warning, is_small_orthogonal_array
from hofdkit.dataset.encoding import RARE_BELOW, Encoding, choose_encoding
from hofdkit.dataset.failures import failing_inputs
from hofdkit.errors import InputError
from hofdkit.options.checked import Options
from hofdkit.remarks.remark import Remark, Remarks, phrase, with_code
from hofdkit.remarks.wording import remark

FEWEST_ROWS = 10
_NONE_VARIES = (
    "No input{@of X} varies (labels that never repeat do not count), so none can drive the "
    "output. Give runs at different inputs, and declare only labels as categorical."
)


@dataclass(frozen=True)
class Dataset:
    """The inputs of the n usable runs, as numbers.

    Attributes
    ----------
    encodings : tuple of p Encoding
    columns : ndarray of shape (p, n)
        A private copy, with NaN for a blank.
    weights : ndarray of shape (n,)
        Positive, and they sum to 1.
    varies : ndarray of shape (p,)
        False for a constant input.
    used : ndarray of shape (rows given,)
        Which of the user's rows these are.
    omitted : int
        The rows left out for a missing value.
    blocks : ndarray of shape (n,), or None
        The number of each row's block, where rows belong together.
    between : ndarray of shape (p,)
        True for an input that is constant within each block, if there are blocks.
    causes : mapping from input to input
        For each input whose blanks mean "does not apply", the input that says where they are.
    failing : tuple of int
        The inputs that the failed runs go with.
    is_orthogonal_array : bool
        Whether the rows are a small one, to be analysed as such.
    remarks : Remarks
    chosen : ndarray of shape (n,), or None
        The runs that are no sample of the law, if there are any.
    failed : ndarray of shape (p, f)
        The inputs of the runs that gave no output.
    failed_levels : mapping from name to list
        The labels that only such runs have.
    """

    encodings: tuple[Encoding, ...]
    columns: Floats
    weights: Floats
    varies: Bools
    used: Bools
    omitted: int
    blocks: Ints | None
    between: Bools
    causes: Mapping[int, int]
    failing: tuple[int, ...]
    is_orthogonal_array: bool
    remarks: Remarks
    chosen: Bools | None = None
    failed: Floats = field(default_factory=lambda: np.zeros(0))
    failed_levels: Mapping[str, list[Any]] = field(default_factory=dict)

    @classmethod
    def without_runs(cls, encodings: tuple[Encoding, ...]) -> "Dataset":
        """Return what a law needs to know of the inputs, where their rows are not at hand."""
        p = len(encodings)
        rows = np.zeros((p, 0)), np.zeros(0), np.ones(p, bool), np.zeros(0, bool), 0, None
        return cls(encodings, *rows, np.zeros(p, bool), {}, (), False, Remarks())

    @property
    def names(self) -> list[str]:
        return [encoding.name for encoding in self.encodings]

    @property
    def is_serial(self) -> bool:
        """Whether the blocks are stretches of rows that follow one another."""
        return bool(with_code(self.remarks.notes, "serial_rows"))

    @property
    def sample(self) -> "Dataset":
        """The runs that are a sample of the law."""
        return self if self.chosen is None else replace(self.take(~self.chosen), chosen=None)

    def take(self, rows: Bools) -> "Dataset":
        """Leave out the other rows (n,) for a missing value, and keep every encoding."""
        used, blocks = self.used.copy(), self.blocks
        used[self.used] = rows
        return replace(
            self,
            columns=(columns := self.columns[:, rows]),
            weights=self.weights[rows] / self.weights[rows].sum(),
            varies=self.varies & _varies(columns, 0.0),
            used=used,
            chosen=None if self.chosen is None else self.chosen[rows],
            omitted=self.omitted + int((~rows).sum()),
            blocks=None if blocks is None else np.unique(blocks[rows], return_inverse=True)[1],
        )


def read_dataset(
    columns: list[Column],
    names: list[str],
    options: Options,
    weights: Floats,
    labels: Column | None,
    failed: Bools,
    is_sorted: bool,
    chosen: Bools | None = None,
    pools_rare: bool = True,
) -> Dataset:
    """Encode the rows that have weight, a block if there are `labels`, and have not `failed`.

    `is_sorted` says that they are in the order of an output, and so in none of their own.
    """
    missing = (lacking := _incomplete(columns, names, labels, options.nan_policy)) | failed
    without_output = [own.take(failed & ~lacking) for own in columns] if failed.any() else []
    used, omitted = ~missing & (weights > 0), int(missing.sum())
    failing = failing_inputs(missing, columns, labels, weights > 0, options.nan_policy == "keep")
    if not used.all():
        columns, weights = [column.take(used) for column in columns], weights[used]
    is_array = _is_analysed_as_array(columns, options, weights)
    if not is_array:
        _require_rows(weights, omitted)

    causes = determiners(columns) if options.nan_policy == "keep" else {}
    blanks = {i: "state" if cause is None else "inapplicable" for i, cause in causes.items()}
    rare_below = RARE_BELOW if pools_rare and not is_array else 1
    encodings = tuple(
        choose_encoding(name, column, options, blanks.get(i), rare_below)
        for i, (name, column) in enumerate(zip(names, columns, strict=True))
    )
    encoded = np.empty((len(columns), used.sum()))
    for i, (encoding, column) in enumerate(zip(encodings, columns, strict=True)):
        encoded[i] = encoding.encode(column, "X")
    encoded.flags.writeable = False
    varies = _varies(encoded, np.array([_rounding(column.values.dtype, 8) for column in columns]))
    if not varies.any():
        raise InputError(phrase(_NONE_VARIES))

    known = {i: cause for i, cause in causes.items() if cause is not None}
    lost = dict(_failed_levels(encodings, without_output))
    notes: list[str] = [
        *_notes(encodings, varies, omitted, used),
        *_encoding_notes(encodings, known),
    ]
    notes += (remark("failed_level", name=name, levels=own) for name, own in lost.items())
    blocks, between, warnings = None, np.zeros(len(names), bool), list[str]()
    if options.finds_blocks and not is_array:
        numeric = np.array([not encoding.is_factor for encoding in encodings])
        blocks, said = choose_blocks(
            labels and labels.take(used), encoded, numeric, names, not is_sorted
        )
        notes, warnings = [*notes, *said.notes], list(said.warnings)
    if is_array:
        notes.append(remark("orthogonal_array", n=len(weights)))
    else:
        warning = design_warning(encoded if varies.all() else encoded[varies])
        # A Gibbs sampler moves one input a step too.
        if warning and (warning.code == "curves" or not with_code(notes, "serial_rows")):
            warnings.insert(0, warning)
    if chosen is not None and (count := int(chosen[used].sum())):
        notes.append(remark("chosen_runs", count=count, n=len(weights)))
    if blocks is not None:
        between = constant_within(encoded, blocks)
    return Dataset(
        encodings=encodings,
        columns=encoded,
        weights=weights / weights.sum(),
        varies=varies,
        used=used,
        omitted=omitted,
        blocks=blocks,
        between=between,
        causes=known,
        failing=failing,
        is_orthogonal_array=is_array,
        remarks=Remarks(tuple(notes), tuple(warnings)),
        chosen=chosen[used] if chosen is not None and chosen[used].any() else None,
        failed=_encoded_if_possible(encodings, without_output),
        failed_levels=lost,
    )


def _failed_levels(
    encodings: tuple[Encoding, ...], failed: list[Column]
) -> Iterator[tuple[str, list[Any]]]:
    for encoding, column in zip(encodings, failed, strict=False):
        if encoding.is_factor:
            unknown = np.isnan(encoding.encode(column, "X")) & ~column.missing
            if unknown.any():
                yield encoding.name, list(dict.fromkeys(column.values[unknown].tolist()))


def _encoded_if_possible(encodings: tuple[Encoding, ...], columns: list[Column]) -> Floats:
    """A run may have failed for the very reason that its input has no logarithm."""
    with suppress(InputError):
        pairs = zip(encodings, columns, strict=False)
        return np.array([encoding.encode(column, "X") for encoding, column in pairs], float)
    return np.zeros(0)


def _incomplete(
    columns: list[Column], names: list[str], labels: Column | None, policy: str
) -> Bools:
    missing = np.zeros(len(columns[0].values), bool)
    remedy = f"{OMIT} If a blank means 'does not apply', pass nan_policy='keep'."
    for name, column in zip(names, columns, strict=True):
        require_finite(column, f"Input {name!r} of X", remedy, allow_missing=policy != "raise")
        if policy == "omit":
            missing |= column.missing
    if labels is not None:
        require_finite(labels, "blocks", OMIT, allow_missing=policy != "raise")
        missing |= labels.missing
    return missing


def _is_analysed_as_array(columns: list[Column], options: Options, weights: Floats) -> bool:
    is_open = options.is_automatic or len(weights) < FEWEST_ROWS
    is_even = len(weights) > 0 and not np.ptp(weights)
    return is_open and is_even and is_small_orthogonal_array(columns, FEWEST_ROWS)


def outputs_vary(values: Floats, dtypes: Iterable[np.dtype[Any]]) -> Bools:
    """Return whether each output (m, n), given in its dtype, differs by more than rounding."""
    return _varies(values, np.array([_rounding(dtype, 256) for dtype in dtypes]))


def require_variation(y: Floats, argument: str = "y") -> None:
    """Refuse an output (n,) that is constant, or constant but for rounding."""
    if not outputs_vary(y[None], [y.dtype]):
        rounding = " up to rounding" if y.min() < y.max() else ""
        cause = (
            "{what} is constant{rounding} ({value:.6g}), so it has no variance to decompose. "
            "Check that it is the right column, and that the runs differ."
        )
        raise InputError(Remark("constant", cause, what=argument, rounding=rounding, value=y[0]))


def _rounding(dtype: np.dtype[Any], double_steps: int) -> float:
    if dtype.kind == "f" and dtype.itemsize < 8:
        return 4 * float(np.finfo(dtype).eps)
    return double_steps * float(np.finfo(float).eps)


def _varies(values: Floats, rounding: Floats | float) -> Bools:
    low, high = np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)
    return np.asarray(high - low > rounding * np.maximum(abs(low), abs(high)))


def _require_rows(weights: Floats, omitted: int) -> None:
    if len(weights) < FEWEST_ROWS:
        after = f", after {omitted} with missing values were left out" if omitted else ""
        cause = (
            "{@X} has too few usable rows: {count} sample(s){after}. Give at least {fewest}, and "
            "preferably ten or more for each input that matters."
        )
        raise InputError(phrase(cause, count=len(weights), after=after, fewest=FEWEST_ROWS))
    if (effective := weights.sum() ** 2 / (weights @ weights)) < FEWEST_ROWS / 2:
        cause = (
            "{@sample_weight} leaves too few rows: they count as {effective:.1f}. Use more even "
            "weights, or add runs where the weights are large."
        )
        raise InputError(phrase(cause, effective=effective))


def _notes(
    encodings: tuple[Encoding, ...], varies: Bools, omitted: int, used: Bools
) -> Iterator[Remark]:
    constant, n, given = [], int(used.sum()), len(used)
    if omitted:
        yield remark("rows_omitted", count=omitted, total=given)
    if weightless := given - n - omitted:
        yield remark("weightless_rows", count=weightless, total=given)
    for encoding, changes in zip(encodings, varies, strict=True):
        levels, inputs = len(encoding.codes), [encoding.name]
        if encoding.is_factor and 2 * levels > n:
            loss = "most of its effect is missed" if changes else "its index is 0"
            yield remark("many_levels", inputs=inputs, levels=levels, n=n, loss=loss)
        elif (pooled := levels - len(set(encoding.codes)) + 1) > 1:
            loss = "" if changes else ", so its index is 0"
            yield remark("rare_levels", inputs=inputs, count=pooled, rare=RARE_BELOW, loss=loss)
        elif not changes:
            constant.append(encoding.name)
    if constant:
        yield remark("constant_inputs", inputs=constant)


def _encoding_notes(encodings: tuple[Encoding, ...], causes: Mapping[int, int]) -> Iterator[Remark]:
    for cause in dict.fromkeys(causes.values()):
        inputs = [encodings[i].name for i in sorted(causes) if causes[i] == cause]
        yield remark("inapplicable_blanks", inputs=inputs, cause=encodings[cause].name)
    if inputs := [encoding.name for encoding in encodings if encoding.blank == "state"]:
        yield remark("blank_states", inputs=inputs)
    if inputs := [encoding.name for encoding in encodings if encoding.log]:
        yield remark("logarithms", inputs=inputs)
