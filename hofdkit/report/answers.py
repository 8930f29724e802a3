"""The answer to any question in one form, from which its table, chart and JSON are made."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import floor, log10
from typing import Any, Protocol, TypeAlias

from hofdkit.questions.effects.mapping import Effects
from hofdkit.remarks.remark import Remarks
from hofdkit.results.event import EventFigures
from hofdkit.results.fit import Fit
from hofdkit.results.information import InformationFigures

Members: TypeAlias = Mapping[str, Iterable[str]] | None
_Bounds: TypeAlias = Mapping[str, tuple[float, float]]

# Each figure's name in Python and in JSON, and over a column.
TITLES = {
    "first_order_effects": "first-order",
    "unique_effects": "total",
    "shapley_effects": "Shapley",
    "delta_effects": "delta",
    "evppi": "value",
}
EFFECTS = tuple(TITLES)[:3]
_TWO_EFFECTS = "First-order is an input's share by itself. Total adds its interactions."
_THREE_EFFECTS = (
    "First-order is all that an input tells, total is what no other input can make up for, and "
    "Shapley is a fair share of the whole."
)


class _Explained(Protocol):
    def first_order_effects(self, groups: Members = None) -> Effects: ...


@dataclass(frozen=True)
class Answer:
    """Some figures for each input or group.

    Attributes
    ----------
    title, finding, key : str
        The question, its answer in a sentence or two, and how to read the columns.
    axis : str
        What the figures measure.
    columns, bounds : mapping
        By the keys of TITLES. The last column ranks the rows. There may be no bounds.
    facts : mapping
        Further figures, for JSON.
    """

    title: str
    finding: str
    key: str
    axis: str
    subject: str = "input"
    columns: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    bounds: Mapping[str, _Bounds] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    remarks: Remarks = field(default_factory=Remarks)
    digits: int = 3

    @property
    def ranked(self) -> list[str]:
        *_, last = {}, *self.columns.values()
        return sorted(last, key=lambda name: -last[name])

    @property
    def legend(self) -> str:
        """The key, and what is in brackets."""
        return self.key + " In brackets are 95% intervals." * bool(self.bounds)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data, as JSON holds it."""
        intervals = {key: dict(own) for key, own in self.bounds.items()}
        return {
            **self.facts,
            **{key: dict(own) for key, own in self.columns.items()},
            **({"intervals": intervals} if intervals else {}),
            "notes": list(map(str, self.remarks.notes)),
            "warnings": list(map(str, self.remarks.warnings)),
        }


def of_effects(fit: Fit, groups: Members, intervals: bool, with_shapley: bool = False) -> Answer:
    """Give Shapley effects only if asked, or where inputs depend on each other."""
    keys, name = EFFECTS[: 2 + (with_shapley or bool(fit.law.sets))], fit.output_name
    return Answer(
        f"What drives {name}",
        "",
        _THREE_EFFECTS if len(keys) > 2 else _TWO_EFFECTS,
        f"share of the variance of {name}",
        *_columns(fit, keys, groups, intervals),
    )


def of_mean_effects(columns: Mapping[str, Mapping[str, float]], groups: Members) -> Answer:
    """Give the effects on several outputs together."""
    chosen = {key: columns[key] for key in EFFECTS}
    return Answer("", "", _THREE_EFFECTS, "share of the variance", _subject(groups), chosen)


def of_event(event: EventFigures, groups: Members, intervals: bool) -> Answer:
    facts: dict[str, Any] = {"above": event.above, "below": event.below}
    facts["probability"], within = event.probability, ""
    if intervals:
        facts["interval"] = ends = event.interval()
        within = f", with a 95% interval of {' to '.join(map(_probability, ends))}"
    return Answer(
        f"What drives the event {event.name}",
        f"Its probability is {_probability(event.probability)}{within}.",
        _THREE_EFFECTS,
        "share of the variance of whether it happens",
        *_columns(event, () if event.is_certain else EFFECTS, groups, intervals),
        facts,
        event.remarks,
    )


def of_delta(fit: Fit, groups: Members, intervals: bool) -> Answer:
    return Answer(
        f"What moves the distribution of {fit.output_name}",
        "",
        "Delta is 0 if knowing an input would leave the distribution as it is, and near 1 if it "
        "would fix the output.",
        "delta",
        *_columns(fit, ["delta_effects"], groups, intervals),
    )


def of_noise(noise: Fit, groups: Members, intervals: bool) -> Answer:
    """Its notes say how large the noise is, or its warning that there is none."""
    keys = EFFECTS[: 2 + bool(noise.law.sets)] if noise.indices else ()
    return Answer(
        f"What drives the {noise.output_name}",
        f"The noise has a standard deviation of {noise.mean**0.5:.3g} overall."
        + " No input was found to change that." * (not keys)
        if noise.mean
        else "There is no noise to speak of.",
        _THREE_EFFECTS if len(keys) > 2 else _TWO_EFFECTS,
        "share of how the noise's variance varies",
        *_columns(noise, keys, groups, intervals),
        {"mean_variance": noise.mean},
        Remarks((), noise.remarks.warnings),
    )


def of_information(value: InformationFigures, intervals: bool) -> Answer:
    digits = max(2 - floor(log10(value.overall)), 0) if value.overall > 0 else 3
    facts: dict[str, Any] = {"best": value.best, "evpi": value.overall}
    facts |= {"losses": dict(value.losses), "chances": dict(value.chances)}
    within = ""
    if intervals:
        facts["evpi_interval"] = low, high = value.overall_interval()
        within = f", with a 95% interval of {low:,.{digits}f} to {high:,.{digits}f}"
    names = next(iter(value.fits.values())).names
    return Answer(
        "What it is worth to know more",
        f"The best option on average is {value.best!r}, which wins in "
        f"{value.chances[value.best]:.0%} of cases. Knowing every input before choosing would be "
        f"worth {value.overall:,.{digits}f} (the EVPI){within}.",
        "Each value (the EVPPI) is the most that learning this alone is worth, in the units of "
        "the options. The values do not add up.",
        "value of information",
        "input" if set(value) == set(names) else "group or input",
        {"evppi": value},
        {"evppi": value.intervals()} if intervals else {},
        facts,
        value.remarks,
        digits,
    )


def _columns(
    source: _Explained, keys: Iterable[str], groups: Members, intervals: bool
) -> tuple[str, dict[str, Effects], dict[str, _Bounds]]:
    columns: dict[str, Effects] = {key: getattr(source, key)(groups) for key in keys}
    bounds = {key: own.intervals() for key, own in columns.items() if intervals}
    return _subject(groups), columns, bounds


def _subject(groups: Members) -> str:
    return "group or input" if groups else "input"


def _probability(value: float) -> str:
    """Keep three digits of its distance from 0 or from 1, whichever is nearer."""
    if not 0.99 < value < 1:
        return f"{value:.3g}"
    return f"{value:.{2 - floor(log10(1 - value))}f}"
