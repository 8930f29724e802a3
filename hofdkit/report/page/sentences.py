"""What a decomposition says, in a few plain sentences that claim no more than the data do."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from math import isnan

import numpy as np
from markupsafe import Markup

from hofdkit.checks.health import MUCH_CANCELLED
from hofdkit.decomposition.terms import NamedTerm, term_label
from hofdkit.remarks.remark import Remarks, with_code
from hofdkit.remarks.wording import NOT_UNIQUE
from hofdkit.report import leading
from hofdkit.report.answers import TITLES, Answer
from hofdkit.report.idle import idle_inputs
from hofdkit.report.tables import signed
from hofdkit.results.fit import Fit
from hofdkit.results.outputs import OutputFits

_WORTH_A_MENTION = 0.01
_MUCH_CORRELATIVE = 0.05
_MOST_RANKED, _MOST_NAMED = 4, 6
_MUCH_OVERSTATED = 0.1
# Designs on which an effect that is not found may well be there.
_LIMITED_DESIGNS = {
    "one_at_a_time": "The runs vary one input at a time",
    "trajectories": "The runs lie on a few trajectories",
    "curves": "The runs lie on curves",
    "saturated": "The fit uses up all the runs",
    "orthogonal_array": "The runs are a small orthogonal array",
}

_Bounds = Mapping[NamedTerm, tuple[float, float]]


def headline(fit: Fit, output: str, intervals: bool, effects: Answer | None) -> Markup:
    """Say what drives the output, as far as the intervals show it, and what does nothing."""
    caveat = _design_caveat([fit.remarks])
    if not leading.by_size(fit):
        nothing = Markup(
            "{} No input was found to affect {}. Either it is noise, or the runs are too few to "
            "show the effects, or its cause is not among the inputs."
        )
        return nothing.format(caveat, _bold((output,))).strip()
    shares: Mapping[NamedTerm, float] = fit.indices
    bounds, kinds = fit.intervals() if intervals else {}, ("share of the variance", "term")
    if effects is not None and effects.bounds:
        *_, key = effects.columns
        shares = {(name,): effects.columns[key][name] for name in effects.ranked}
        bounds = {term: effects.bounds[key][term[0]] for term in shares}
        kinds = f"{TITLES[key]} effect", "input"
    tiers = separated(bounds) if bounds else []
    sentences: list[str] = [caveat, _uniqueness_caveat([fit.remarks], list(fit.indices)[:3])]
    if sum(fit.structural.values()) > MUCH_CANCELLED:
        which = "These shares" if kinds[1] == "term" else "The shares of the terms"
        sentences.append(
            Markup("<b>{} are unstable</b>, because large effects cancel.").format(which)
        )
    if tiers:
        sentences += _ranked(shares, bounds, tiers, *kinds)
    elif intervals:
        text = Markup(
            "<b>The intervals separate no {} from the rest</b>, so none is ranked. The largest "
            "estimates are for {}."
        )
        largest = [term for term in shares if shares[term] > _WORTH_A_MENTION][:3] or [*shares][:1]
        named = (f"{term_label(term)} ({percent(shares[term])})" for term in largest)
        sentences.append(text.format(kinds[1], _joined(named)))
    else:
        sentences.append("There are no intervals, so this page does not rank the shares.")
    if not caveat:
        sentences += _interactions(fit), _idle(fit)
    return Markup(" ").join(filter(None, sentences))


def separated(bounds: _Bounds) -> list[list[NamedTerm]]:
    """Split the first few terms into tiers, whose intervals lie above those of all later terms."""
    terms, (lows, highs) = list(bounds), np.array(list(bounds.values())).T
    tiers, start = [], 0
    for end in range(1, min(len(terms), _MOST_RANKED) + 1):
        if lows[:end].min() > highs[end:].max(initial=0):
            tiers.append(terms[start:end])
            start = end
    return tiers


def overview(fits: OutputFits[Fit], remarks: Collection[Remarks]) -> Markup:
    """Say where the outputs' summed variance goes, and how well they are predicted."""
    collection, shares = fits.collection, fits.indices
    named = [term for term, share in list(shares.items())[:3] if share > _WORTH_A_MENTION]
    if (collection.r2 < _WORTH_A_MENTION).all():
        nothing = Markup(
            "{} No input was found to affect the outputs: no fit predicts runs that it has not "
            "seen better than their mean does."
        )
        return nothing.format(_design_caveat(remarks)).strip()
    parts = (Markup("{} to {}").format(percent(shares[term]), _bold(term)) for term in named)
    text = Markup(
        "Of the outputs' summed variance, the fits give {}. These shares have no intervals, so "
        "their order may be chance."
    )
    sentences: list[str] = [_design_caveat(remarks), _uniqueness_caveat(remarks, named)]
    if named:
        sentences.append(text.format(_joined(parts)))
    else:
        sentences.append(
            "No term has over 1% of the outputs' summed variance, in which the outputs that vary "
            "most can hide the others."
        )
    if len(r2 := collection.r2[~np.isnan(collection.r2)]):
        low, high = signed(float(r2.min())), signed(float(r2.max()))
        span = f"is {low} throughout" if low == high else f"runs from {low} to {high}"
        sentences.append(f"Held-out R² {span}.")
    excess = (1 - collection.r2 - collection.unexplained)[collection.unexplained < 1]
    if overfitted := np.count_nonzero(excess > _MUCH_OVERSTATED):
        text = Markup(
            "<b>The shares may be overstated for {:,} of the {:,} outputs</b>, whose fits do much "
            "worse on runs that they have not seen."
        )
        sentences.append(text.format(overfitted, len(fits)))
    return Markup(" ").join(filter(None, sentences))


def correlative_parts(fit: leading.Indexed, terms: Collection[NamedTerm]) -> list[Markup]:
    """Explain those of these shares that are below 0 or above 100%, or else the least plain."""
    odd = [t for t in terms if not -leading.NEGLIGIBLE < fit.indices[t] < 1 + leading.NEGLIGIBLE]
    most = sorted(terms, key=lambda term: -abs(fit.correlative[term]))[:1]
    told = sorted(odd, key=lambda term: -leading.size(fit, term))[:2]
    told = told or [term for term in most if abs(fit.correlative[term]) >= _MUCH_CORRELATIVE]
    sentences = [_overlap(fit, term) for term in told]
    if others := [term_label(term) for term in odd if term not in told]:
        sentences.append(Markup("The same goes for {}.").format(_joined(others)))
    if any(fit.indices[term] < 0 for term in odd):
        sentences.append(
            Markup(
                "A share below 0 is no error: such an effect steadies the output, and the other "
                "shares can then sum to over 100%."
            )
        )
    return sentences


def r2_gap(fit: Fit) -> str:
    """Explain why the held-out R² and the unexplained share do not add up to 1."""
    if isnan(fit.r2) or abs(fit.r2 + fit.unexplained - 1) < _WORTH_A_MENTION:
        return ""
    return (
        f"Held-out R² and the unexplained share add up to {signed(fit.r2 + fit.unexplained)}. They "
        "need not make 1: R² judges fits on four fifths of the runs by the runs that they did not "
        "see, while the unexplained share is what the final fit, on all runs, is taken to leave."
    )


def quality(fit: Fit) -> str:
    """Say how far the fit can be trusted."""
    if isnan(fit.r2):
        return "No run is left over to check the fit with."
    if fit.r2 < _WORTH_A_MENTION:
        return "The fit predicts runs that it has not seen no better than their mean does."
    sentence = f"The fit predicts {percent(fit.r2)} of the variance of runs that it has not seen"
    if fit.indices and 1 - fit.r2 - fit.unexplained > _MUCH_OVERSTATED:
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


def _design_caveat(remarks: Iterable[Remarks]) -> str:
    """Warn of a design that cannot show every effect."""
    texts = [text for each in remarks for text in each.warnings + each.notes]
    if not (found := with_code(texts, *_LIMITED_DESIGNS)):
        return ""
    text = Markup("<b>{}, so this page may miss interactions and inputs that matter.</b>")
    return text.format(_LIMITED_DESIGNS[found[0].code])


def _uniqueness_caveat(remarks: Iterable[Remarks], named: Iterable[NamedTerm]) -> str:
    """Warn of inputs that determine others, and point out those in the `named` terms."""
    found = (own for each in remarks for own in with_code(each.warnings, *NOT_UNIQUE))
    if not (inputs := {name for warning in found for name in warning.fields["inputs"]}):
        return ""
    tied = dict.fromkeys(name for term in named for name in term if name in inputs)
    return Markup(
        "<b>These shares are not unique.</b> Some inputs determine others, and the split between "
        "those inputs{} is arbitrary."
    ).format(Markup(", {} among them,").format(_joined(tied)) if tied else "")


def _ranked(
    shares: Mapping[NamedTerm, float],
    bounds: _Bounds,
    tiers: list[list[NamedTerm]],
    measure: str,
    noun: str,
) -> Iterator[Markup]:
    for rank, tier in enumerate(tiers):
        if rank and shares[tier[0]] < _WORTH_A_MENTION:
            return
        names = _joined(
            Markup("{} ({})").format(_bold(t), _within(shares[t], *bounds[t])) for t in tier
        )
        verb = "Next" if rank == 1 else "Then"
        if len(tier) == 1:
            text = verb + " comes {}." if rank else "{} has the largest {}."
        else:
            text = verb + " come {}" if rank else "{} lead by their {}"
            text += ", in an order that the intervals leave open."
        yield Markup(text).format(names, measure)
    if any(index > _WORTH_A_MENTION for index in list(shares.values())[sum(map(len, tiers)) :]):
        yield Markup("The other {}s are not ranked.").format(noun)


def _within(*figures: float) -> str:
    share, low, high = map(percent, figures)
    return share if low == high else f"{share}, from {low} to {high}"


def _interactions(fit: Fit) -> str:
    if fit.settings["order"] == 1:
        return "Interactions were not looked for."
    terms = [term for term in leading.by_size(fit) if len(term) > 1]
    if not terms:
        return "No interaction of any size was found." if len(fit.names) > 1 else ""
    total = percent(sum(index for term, index in fit.indices.items() if len(term) > 1))
    return f"Interactions are estimated at {total} in all."


def _overlap(fit: leading.Indexed, term: NamedTerm) -> Markup:
    how = "reinforce" if fit.correlative[term] > 0 else "offset"
    text = Markup(
        "{} would have {} by itself, but it varies together with effects that {} it, which makes "
        "its share {}."
    )
    return text.format(_bold(term), percent(fit.structural[term]), how, percent(fit.indices[term]))


def _idle(fit: Fit) -> Markup:
    texts = "No effect was found for {}.", "This fit can neither show nor rule out an effect of {}."
    sentences = []
    for text, names in zip(texts, idle_inputs(fit), strict=True):
        counted = f"{len(names):,} of the {len(fit.names):,} inputs"
        if names:
            said = counted if len(names) > _MOST_NAMED else _joined(names, "or")
            sentences.append(Markup(text).format(said))
    return Markup(" ").join(sentences)


def _bold(term: NamedTerm) -> Markup:
    return Markup("<b>{}</b>").format(term_label(term))


def _joined(parts: Iterable[str], word: str = "and") -> Markup:
    *first, last = parts
    return Markup(f" {word} ").join(filter(None, [Markup(", ").join(first), last]))
