"""What one run of `hofdkit analyze` or `hofdkit decompose` found."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any

import pandas as pd

import hofdkit
from hofdkit.cli.dialect import worded
from hofdkit.cli.study.loading import Study
from hofdkit.decomposition.terms import term_label
from hofdkit.laws.stated.law import InputLaw
from hofdkit.remarks.remark import Remarks, as_remark, phrase, skips, with_code
from hofdkit.report.answers import EFFECTS, Answer
from hofdkit.report.asking import Extras, Request
from hofdkit.report.page.contents import PageOptions
from hofdkit.results.collection import PARTS

# The command says these itself, with the lines and the column.
_SAID = ("rows_omitted", "given_blocks")


@dataclass(frozen=True)
class Outcome:
    """The targets' fits, and what is asked of them.

    If `is_thorough`, the page adds the intervals and effects that it can afford.
    """

    study: Study
    fits: "hofdkit.Decompositions"
    groups: dict[str, list[str]]
    with_intervals: bool
    with_effects: bool
    is_thorough: bool
    extras: Extras

    @property
    def options(self) -> PageOptions:
        """What the page is to hold."""
        unasked: Request = "auto" if self.is_thorough else False
        return PageOptions(
            self.with_intervals or unasked, self.with_effects or unasked, self.groups, self.extras
        )

    def answers(self, target: str) -> dict[str, Answer]:
        """Give those to the further questions about one target."""
        return self.extras.answered(self.fits[target], self.groups, self.with_intervals)

    def word(self, remark: object) -> str:
        return worded(remark, self.study.lines)

    @property
    def skipped(self) -> dict[str, str]:
        """For each target with no fit, the reason."""
        reasons = dict(self.fits.skipped)
        for name, reason in reasons.items():
            if failed := self.study.failed_runs(name):
                reasons[name] = phrase("{reason} {failed}", reason=as_remark(reason), failed=failed)
        return reasons

    @property
    def overall(self) -> Remarks:
        """The remarks that are about no one fit."""
        return Remarks(tuple(self.study.notes), (*self.study.warnings, *skips(self.skipped)))

    @cached_property
    def laws(self) -> dict[str, InputLaw]:
        """Each target's law. Targets with the same failed runs share one object."""
        # A fit may have to infer its law again, so only one fit is asked for each set of runs.
        by_runs: dict[bytes, InputLaw] = {}
        laws = {}
        for name, fit in self.fits.items():
            if (failed := self.study.outputs[name].isna().to_numpy().tobytes()) not in by_runs:
                by_runs[failed] = fit.law
            laws[name] = by_runs[failed]
        return laws

    def outline(self) -> dict[str, Remarks]:
        """Give every target's remarks, as far as a digest needs them."""
        return {name: self.remarks(name, own) for name, own in self.fits.outline().items()}

    def remarks(self, target: str, own: Remarks | None = None) -> Remarks:
        """Give a target's remarks, its failed runs first among the warnings."""
        (notes, warnings), failed = own or self.fits[target].remarks, self.study.failed_runs(target)
        others = tuple(note for note in notes if not with_code([note], *_SAID))
        return Remarks(others, (failed, *warnings) if failed else warnings)

    def table(self) -> pd.DataFrame:
        """Give a row for each term of each target, with whatever else was asked for."""
        if not (self.with_intervals or self.with_effects or self.groups or self.extras):
            return self.fits.to_frame()
        rows = [row for name in self.fits for row in self._rows(name)]
        return pd.DataFrame(rows) if rows else self.fits.to_frame()

    def _rows(self, target: str) -> Iterator[dict[str, Any]]:
        """Give a group's figures on its first row alone, so that every column can be summed."""
        fit = self.fits[target]
        homes = {name: group for group, members in self.groups.items() for name in members}
        grouped, seen = fit.group_indices(self.groups), set()
        bounds = fit.intervals() if self.with_intervals else None
        effects = self.effects(target) if self.with_effects else {}
        columns = {key.removesuffix("s"): values for key, values in effects.items()}
        intervals = {key[:-1]: own for key, own in self.effect_intervals(target).items()}
        for question, answer in self.answers(target).items():
            prefix = "" if question == "delta" else f"{question}_"
            columns |= {prefix + key[:-1]: dict(own) for key, own in answer.columns.items()}
            intervals |= {prefix + key[:-1]: own for key, own in answer.bounds.items()}
        for key, own in intervals.items():
            for k, end in enumerate(("low", "high")):
                columns[f"{key}_{end}"] = {name: ends[k] for name, ends in own.items()}
        # An input outside the fit can still have an effect, and so needs a row.
        idle = [(name,) for name in fit.names if columns and (name,) not in fit.indices]
        for term in [*fit.indices, *idle]:
            row: dict[str, Any] = {"output": target, "term": term_label(term), "order": len(term)}
            row |= {part: getattr(fit, attribute)[term] for part, attribute in PARTS.items()}
            if bounds is not None:
                row["low"], row["high"] = bounds[term]
            group = grouped.term({homes.get(name, name) for name in term})
            if self.groups:
                row["group"] = term_label(group)
                row["group_index"] = nan if group in seen else grouped[group]
            is_shown = group not in seen and len(group) == 1
            seen.add(group)
            yield row | {key: own[group[0]] if is_shown else nan for key, own in columns.items()}

    def shares(
        self, part: Callable[["hofdkit.Decomposition"], Mapping[Any, float]], target: str | None
    ) -> dict[Any, float]:
        """Give a part of one target's fit or, for None, its mean weighted by variance."""
        return self.fits.overall(part) if target is None else dict(part(self.fits[target]))

    def group_indices(self, target: str | None) -> dict[tuple[str, ...], float]:
        """Give the indices of the groups, largest first."""
        indices = self.shares(lambda fit: fit.group_indices(self.groups), target)
        return dict(sorted(indices.items(), key=lambda item: -item[1]))

    def effects(self, target: str | None) -> dict[str, dict[str, float]]:
        """Give the effects of each input or group, and the errors from sampling subsets.

        The errors are averaged like the effects, which bounds them however they are correlated.
        """
        groups = self.groups
        return {
            "unique_effects": self.shares(lambda fit: fit.unique_effects(groups), target),
            "shapley_effects": self.shares(lambda fit: fit.shapley_effects(groups), target),
            "shapley_sampling_errors": self.shares(
                lambda fit: fit.shapley_effects(groups).sampling_errors, target
            ),
            "first_order_effects": self.shares(lambda fit: fit.first_order_effects(groups), target),
        }

    def effect_intervals(
        self, target: str | None, executor: Any = None
    ) -> dict[str, Mapping[str, tuple[float, float]]]:
        """Give those of one target's effects, by the keys of `effects`, if both were asked for."""
        if target is None or not (self.with_effects and self.with_intervals):
            return {}
        fit = self.fits[target]
        return {key: getattr(fit, key)(self.groups).intervals(executor=executor) for key in EFFECTS}
