"""What a decomposition says, in a few plain sentences of HTML."""

from collections import Counter
from collections.abc import Iterable, Mapping
from html import escape
from math import isnan

from hofdkit.analysis.terms import NamedTerm, term_label
from hofdkit.remarks import with_code
from hofdkit.report import leading
from hofdkit.report.style import signed
from hofdkit.results.fit import Fit
from hofdkit.thresholds import MUCH_CANCELLED
from hofdkit.wording import NOT_UNIQUE

_WORTH_A_MENTION = 0.01
_MUCH_CORRELATIVE = 0.05
_MOST_NAMED = 6
_MUCH_OVERSTATED = 0.1


def finding(fit: Fit, output: str) -> str:
    """Say what drives the output, how interactions and dependence enter, and what does nothing."""
    if not leading.by_size(fit):
        return (
            f"No input was found to affect {_bold((output,))}. Either it is noise, or the runs "
            "are too few to show the effects, or its cause is not among the inputs."
        )
    sentences = [_drivers(fit), _interactions(fit), _dependence(fit), _idle(fit)]
    sentences.insert(0, _arbitrary([fit], list(fit.indices)[:3]))
    if sum(fit.structural.values()) > MUCH_CANCELLED:
        sentences.insert(0, "<b>These shares are unstable</b>, because large effects cancel out.")
    return " ".join(filter(None, sentences))


def overview(fits: Mapping[str, Fit]) -> str:
    """Say which terms lead for how many outputs, and how well the outputs are predicted."""
    leaders = Counter(next(iter(fit.indices)) for fit in fits.values() if fit.indices)
    if not leaders:
        return "No input was found to affect any output."
    counts = [
        f"{_bold(term)} for {leading.counted(count, 'output')}"
        for term, count in leaders.most_common(3)
    ]
    if len(leaders) > 3:
        counts.append("other terms elsewhere")
    low, high = (signed(end(fit.r2 for fit in fits.values())) for end in (min, max))
    r2 = f"is {low} throughout" if low == high else f"runs from {low} to {high}"
    sentences = [
        _arbitrary(fits.values(), (term for term, _ in leaders.most_common(3))),
        f"The largest share of the variance goes to {_joined(counts)}. Held-out R² {r2}.",
    ]
    if overfitted := sum(map(_is_overfitted, fits.values())):
        sentences.append(
            f"<b>The shares may be overstated for {overfitted:,} of the {len(fits):,} outputs</b>, "
            "whose fits do much worse on runs that they have not seen."
        )
    return " ".join(filter(None, sentences))


def quality(fit: Fit) -> str:
    """Say how far the fit can be trusted."""
    if isnan(fit.r2):
        return "No run is left over to check the fit with."
    if fit.r2 < _WORTH_A_MENTION:
        return "The fit predicts runs that it has not seen no better than their mean does."
    sentence = f"The fit predicts {percent(fit.r2)} of the variance of runs that it has not seen"
    if _is_overfitted(fit):
        return (
            f"{sentence}, well below the {percent(1 - fit.unexplained)} that its indices add up "
            "to, so they may be overstated."
        )
    if fit.r2 >= 0.9:
        return f"{sentence}."
    return f"{sentence}. The rest is noise, or effects that it missed."


def percent(share: float) -> str:
    """Format a share as a percentage, with a decimal near 0 and near 100."""
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return signed(100 * share, int(abs(share) < 0.0995 or 0.99 < share < 1)) + "%"


def _is_overfitted(fit: Fit) -> bool:
    return bool(fit.indices) and 1 - fit.r2 - fit.unexplained > _MUCH_OVERSTATED


def _arbitrary(fits: Iterable[Fit], named: Iterable[NamedTerm]) -> str:
    """Warn of inputs that determine others, and point out those in the `named` terms."""
    found = (own for fit in fits for own in with_code(fit.remarks.warnings, *NOT_UNIQUE))
    if not (inputs := {name for warning in found for name in warning.fields["inputs"]}):
        return ""
    tied = dict.fromkeys(name for term in named for name in term if name in inputs)
    among = f", {_joined(map(escape, tied))} among them," if tied else ""
    return (
        "<b>These shares are not unique.</b> Some inputs determine others, and the split between "
        f"those inputs{among} is arbitrary."
    )


def _drivers(fit: Fit) -> str:
    (first, index), *others = list(fit.indices.items())[:3]
    sentence = f"{_bold(first)} has the largest share of the variance ({percent(index)})"
    following = [
        f"{_bold(t)} ({percent(share)})" for t, share in others if share > _WORTH_A_MENTION
    ]
    return f"{sentence}, followed by {_joined(following)}." if following else f"{sentence}."


def _interactions(fit: Fit) -> str:
    if fit.settings["order"] == 1:
        return "Interactions were not looked for."
    terms = [term for term in leading.by_size(fit) if len(term) > 1]
    if not terms:
        return "No interaction of any size was found." if len(fit.names) > 1 else ""
    total = percent(sum(index for term, index in fit.indices.items() if len(term) > 1))
    if len(terms) == 1:
        return f"The one interaction of any size, {_bold(terms[0])}, accounts for {total}."
    largest = max(terms, key=lambda term: abs(fit.indices[term]))
    return f"Interactions account for {total} in all, led by {_bold(largest)}."


def _dependence(fit: Fit) -> str:
    term = max(fit.indices, key=lambda term: abs(fit.correlative[term]))
    if abs(fit.correlative[term]) < _MUCH_CORRELATIVE:
        return ""
    how = "reinforce" if fit.correlative[term] > 0 else "offset"
    return (
        f"Effects overlap: {_bold(term)} would have {percent(fit.structural[term])} by itself, "
        f"but it varies together with effects that {how} it, which makes its share "
        f"{percent(fit.indices[term])}."
    )


def _idle(fit: Fit) -> str:
    active = set(leading.leading_inputs(fit))
    idle = [name for name in fit.names if name not in active]
    if len(idle) > _MOST_NAMED:
        return f"No effect was found for {len(idle):,} of the {len(fit.names):,} inputs."
    return f"No effect was found for {_joined(map(escape, idle), 'or')}." if idle else ""


def _bold(term: NamedTerm) -> str:
    return f"<b>{escape(term_label(term))}</b>"


def _joined(parts: Iterable[str], word: str = "and") -> str:
    *first, last = parts
    return f"{', '.join(first)} {word} {last}" if first else last
