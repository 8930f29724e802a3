"""A decomposition as HTML: a table for notebooks, and a page for colleagues."""

import os
import re
from collections.abc import Iterable, Mapping
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from hofdkit import __version__
from hofdkit.errors import InputError, listing
from hofdkit.report import figures, finding, rows, tables
from hofdkit.report.leading import counted
from hofdkit.report.style import signed
from hofdkit.runtime.writing import write_whole

if TYPE_CHECKING:
    from hofdkit.decomposition import Decomposition

_MOST_ROWS = 20
_MOST_ILLUSTRATED = 6
_MOST_GATHERED = 5

_GLOSSARY = """<dl>
<dt>Term</dt><dd>The output is written as its mean plus one effect for each term. A term is an
input, or several inputs (a × b) for what they do together beyond their separate effects.</dd>
<dt>Index</dt><dd>A term's share of the variance of the output: its structural part plus its
correlative part. The indices and the unexplained share add up to 1.</dd>
<dt>Structural part</dt><dd>The variance of the term's own effect.</dd>
<dt>Correlative part</dt><dd>Its covariance with the other effects, which arises where inputs vary
together. It is negative where they offset it, so an index can be below 0 or above 1. An input with
a small index and a large structural part still matters.</dd>
<dt>Summed index</dt><dd>The sum of the indices of all the terms that contain an input.</dd>
<dt>Held-out R²</dt><dd>The share of the variance that the whole method predicts in runs that were
kept from it. 1 is perfect, and 0 is no better than the mean.</dd>
</dl>
<p class="aside">The indices describe how the inputs vary in this study. Other ranges, or another
dependence between the inputs, would give other indices. The method is that of Champion, Chastaing,
Gadat and Prieur, “L2-boosting on generalized Hoeffding decomposition for dependent variables”.</p>
"""


def notebook_table(fit: "Decomposition") -> str:
    """Return the table of terms, with notes and warnings, in the notebook's own colours."""
    heading = (
        f"<p><b>Sensitivity of {escape(fit.output_name)}</b>: {counted(fit.rows_used, 'row')}, "
        f"{counted(len(fit.names), 'input')}, held-out R² {signed(fit.r2)}</p>"
    )
    # These classes keep MathJax from reading the dollar signs in names.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{heading}'
        f"{tables.terms_table(fit, _MOST_ROWS, False)}"
        f"{_remarks('Note', fit.notes)}{_remarks('Warning', fit.warnings)}</div>"
    )


def write_report(
    path: str | os.PathLike[str],
    fits: Mapping[str, "Decomposition"],
    *,
    command: str | None = None,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    intervals: bool = True,
) -> None:
    """Write one self-contained page: findings, warnings, tables, pictures and settings.

    It needs matplotlib. An existing file is replaced only once the new page is complete.

    Parameters
    ----------
    path : str or path
    fits : mapping from output name to Decomposition
        The six outputs with the most variance get pictures and intervals, and the others
        findings and tables.
    command : str, optional
        The command that made the fits, to be shown with the settings.
    notes, warnings : list of str
        Remarks on the whole study. Each fit's own are added.
    intervals : bool, default True
        Show 95% intervals, whose first use repeats a fit's search 20 times.
    """
    if not (isinstance(fits, Mapping) and fits):
        raise InputError("fits must map one or more names to fits, as in {'stress': fit}.")
    file = Path(path)
    if file.is_dir() or not file.parent.is_dir():
        raise InputError(f"Cannot write {str(file)!r}. Give a file in a folder that exists.")
    doubts = _texts(warnings)
    if skipped := getattr(fits, "skipped", None):
        name, reason = next(iter(skipped.items()))
        which = f"For {name!r}: " * (len(skipped) > 1)
        doubts.append(f"Skipped the output {listing(skipped)}. {which}{reason}")
    with figures.page_style():
        page = _page(fits, command, _texts(notes), doubts, intervals)
    write_whole(file, page.encode("utf-8", "replace"))


def _page(
    fits: Mapping[str, "Decomposition"],
    command: str | None,
    notes: list[str],
    warnings: list[str],
    intervals: bool,
) -> str:
    for fit in fits.values():
        # The first use of R² can add a warning, so it comes before any are read.
        _ = fit.r2
    (name, first), *others = fits.items()
    title = f"What drives {counted(len(fits), 'output') if others else escape(str(name))}"
    if others:
        # What all the outputs share is said once.
        notes = notes + [text for text in first.notes if all(text in f.notes for _, f in others)]
        warnings = warnings + [t for t in first.warnings if all(t in f.warnings for _, f in others)]
        body = f'<p class="finding">{finding.overview(fits)}</p>'
        ranked = sorted(fits, key=lambda name: -rows.variance(fits[name]))
        illustrated = ranked[:_MOST_ILLUSTRATED]
        gathered = _gathered({name: fits[name] for name in ranked}, warnings)
        body += _remarks("Warning", warnings + gathered) + _remarks("Note", notes)
        body += _overview(fits, illustrated)
        for k, (name, fit) in enumerate(fits.items()):
            own = _remarks("Warning", (text for text in fit.warnings if text not in warnings))
            own += _remarks("Note", (text for text in fit.notes if text not in notes))
            is_full = name in illustrated
            body += (
                f'<section id="output-{k + 1}"><h2 class="output">{escape(str(name))}</h2>'
                f"{_output(fit, str(name), own, 'h3', is_full, intervals and is_full)}</section>"
            )
    else:
        remarks = _remarks("Warning", [*warnings, *first.warnings])
        remarks += _remarks("Note", [*notes, *first.notes])
        body = _output(first, str(name), remarks, "h2", True, intervals)
    css = files("hofdkit.report").joinpath("page.css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{css}</style></head>
<body><main><p class="kicker">Sensitivity analysis</p><h1>{title}</h1>
{body}
<h2>How to read this page</h2>{_GLOSSARY}
<h2>How to repeat it</h2>{_settings(fits, command)}
</main></body></html>
"""


def _gathered(fits: Mapping[str, "Decomposition"], said: list[str]) -> list[str]:
    """Quote each kind of warning once, for its first output. Within a kind only figures differ."""
    kinds: dict[str, dict[str, str]] = {}
    for name, fit in fits.items():
        for text in fit.warnings:
            if text not in said:
                kind = re.sub(r"(?<![\w'])-?\d[\d.,]*", "", text)
                kinds.setdefault(kind, {}).setdefault(str(name), text)
    lines = []
    for texts in [*kinds.values()][:_MOST_GATHERED]:
        first, *others = texts
        alike = f" There is a warning like it for {listing(others, 5)}." if others else ""
        lines.append(f"For {first!r}: {texts[first]}{alike}")
    if rest := dict.fromkeys(n for texts in [*kinds.values()][_MOST_GATHERED:] for n in texts):
        lines.append(f"There are more warnings below, for {listing(rest, 5)}.")
    return lines


def _overview(fits: Mapping[str, "Decomposition"], illustrated: list[str]) -> str:
    caption = "Each term's share of the variance of each output."
    if len(fits) > len(illustrated):
        names = escape(", ".join(map(str, illustrated)))
        caption += f" Those with the most variance have pictures below: {names}."
    table = f'<div class="table outputs">{tables.outputs_table(fits)}</div>'
    return _figure(figures.outputs(fits), caption) + table


def _output(
    fit: "Decomposition", name: str, remarks: str, tag: str, pictures: bool, intervals: bool
) -> str:
    """Return all about one output, under headings of this `tag`."""
    intervals = intervals and rows.has_intervals(fit)
    left_out = f", {fit.rows_omitted:,} left out" if fit.rows_omitted else ""
    facts = {
        "held-out R²": signed(fit.r2),
        "unexplained": signed(100 * fit.unexplained, 1) + "%",
        f"runs{left_out}": f"{fit.rows_used:,}",
        "inputs": f"{len(fit.names):,}",
    }
    tiles = "".join(f"<li><b>{value}</b>{label}</li>" for label, value in facts.items())
    opening = f'<p class="finding">{finding.finding(fit, name)} {finding.quality(fit)}</p>'
    opening += f'<ul class="facts">{tiles}</ul>{remarks}'
    numbers = "".join(
        f'<div class="table">{table(fit, _MOST_ROWS, intervals)}</div>'
        for table in (tables.terms_table, tables.inputs_table)
    )
    if not pictures:
        return f"{opening}<details><summary>Tables</summary>{numbers}</details>"

    bars = _figure(
        figures.bars(fit, intervals),
        "Blue is the variance of a term's own effect. Orange is its covariance with the other "
        "effects, which adds to it or, left of zero, takes away. The dot is their sum: the index.",
    )
    parts = {"Shares of the variance": (bars if fit.indices else "") + numbers}
    if rows.has_rows(fit):
        parts |= _pictures_of_runs(fit)
    else:
        opening += _remarks("Note", ["A saved fit holds no runs, so their pictures are left out."])
    return opening + "".join(f"<{tag}>{key}</{tag}>{html}" for key, html in parts.items() if html)


def _pictures_of_runs(fit: "Decomposition") -> dict[str, str]:
    return {
        "How each input acts": _figure(
            figures.main_effects(fit),
            "Blue is an input's main effect: how far it moves the output from its mean. Grey dots "
            "are runs, with all the other effects taken away, so they should follow it.",
        ),
        "How inputs act together": _figure(
            figures.interactions(fit), "The share of the variance for each pair of inputs."
        )
        + _figure(
            figures.pairs(fit),
            "What the largest pairs add to their two main effects. Nothing is drawn where there "
            "are no runs.",
        ),
        "How well the fit predicts": _figure(
            figures.predictions(fit),
            "Each run is predicted by a fit that did not see it. The closer to the line, the "
            "better.",
        ),
    }


def _settings(fits: Mapping[str, "Decomposition"], command: str | None) -> str:
    """Give the command, and the call in Python for each distinct set of options."""
    calls = "\n\n".join(dict.fromkeys(map(_call, fits.values())))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    shell = (
        f"<pre>{escape(command)}</pre><p>In Python, with all the settings:</p>" if command else ""
    )
    return (
        f"{shell}<pre>{escape(calls)}</pre>"
        f'<p class="aside">Made by hofdkit {__version__}, with {libraries}.</p>'
    )


def _call(fit: "Decomposition") -> str:
    options = {key: repr(value) for key, value in fit.settings.items()}
    if fit.rows_omitted:
        options.setdefault("nan_policy", "'omit'")
    options |= dict.fromkeys(rows.data_arguments(fit), "...")
    lines = ["    X, y,"]
    for key, value in options.items():
        if len(lines[-1]) + len(key + value) > 80:
            lines.append("   ")
        lines[-1] += f" {key}={value},"
    return "\n".join(["hofdkit.decompose(", *lines, ")"])


def _figure(images: str, caption: str) -> str:
    return images and f"<figure><div>{images}</div><figcaption>{caption}</figcaption></figure>\n"


def _remarks(kind: str, texts: Iterable[str]) -> str:
    return "".join(
        f'<p class="{kind.lower()}"><b>{kind}:</b> {_with_code(text)}</p>'
        for text in dict.fromkeys(texts)
    )


def _with_code(text: str) -> str:
    return re.sub(r"`([a-z_]+(?:\(\))?)`", r"<code>\1</code>", escape(text))


def _texts(texts: Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)
