"""A decomposition as HTML: a table for notebooks, and a page for colleagues."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from hofdkit import __version__
from hofdkit.errors import InputError
from hofdkit.remarks import PYTHON, Remarks, skips
from hofdkit.report import figures, finding, tables
from hofdkit.report.leading import counted
from hofdkit.report.style import signed
from hofdkit.report.text import law_line
from hofdkit.results.fit import Fit
from hofdkit.runtime.writing import write_whole

_MOST_ROWS = 20
_MOST_ILLUSTRATED = 6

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


def notebook_table(fit: Fit) -> str:
    """Return the table of terms, with notes and warnings, in the notebook's own colours."""
    heading = (
        f"<p><b>Sensitivity of {escape(fit.output_name)}</b>: {counted(fit.rows_used, 'row')}, "
        f"{counted(len(fit.names), 'input')}, held-out R² {signed(fit.r2)}</p>"
    )
    # These classes keep MathJax from reading the dollar signs in names.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{heading}'
        f"{tables.terms_table(fit, _MOST_ROWS, False)}{_law(fit)}"
        f"{_remarks('Note', fit.notes)}{_remarks('Warning', fit.warnings)}</div>"
    )


def write_report(
    path: str | os.PathLike[str],
    fits: Mapping[str, Fit],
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
    for fit in fits.values():
        _ = fit.r2  # Its first use can add a warning, so it comes before any are read.
    overall = Remarks(_texts(notes), _texts(warnings) + skips(getattr(fits, "skipped", {})))
    own = {name: fit.remarks for name, fit in fits.items()}
    write_page(file, fits, command, intervals, overall, own, PYTHON.word)


def write_page(
    file: Path,
    fits: Mapping[str, Fit],
    command: str | None,
    intervals: bool,
    overall: Remarks,
    own: Mapping[str, Remarks],
    word: Callable[[str], str],
) -> None:
    """Write the page, with remarks on the study and on each output as `word` words them."""

    def block(remarks: Remarks, said: Collection[str] = ()) -> str:
        notes, warnings = ([word(text) for text in kind if text not in said] for kind in remarks)
        return _remarks("Warning", warnings) + _remarks("Note", notes)

    ranked = sorted(fits, key=lambda name: -fits[name].variance)
    top = overall.with_outputs({str(name): own[name] for name in ranked})
    with figures.page_style():
        if len(fits) == 1:
            title = escape(str(ranked[0]))
            body = _output(fits[ranked[0]], str(ranked[0]), block(top), "h2", True, intervals)
        else:
            title, illustrated = counted(len(fits), "output"), ranked[:_MOST_ILLUSTRATED]
            body = f'<p class="finding">{finding.overview(fits)}</p>{block(top)}'
            body += _overview(fits, illustrated)
            for k, (name, fit) in enumerate(fits.items()):
                remarks, is_full = block(own[name], top.notes + top.warnings), name in illustrated
                body += (
                    f'<section id="output-{k + 1}"><h2 class="output">{escape(str(name))}</h2>'
                    f"{_output(fit, str(name), remarks, 'h3', is_full, intervals and is_full)}"
                    "</section>"
                )
    page = _page(f"What drives {title}", body, _settings(fits, command))
    write_whole(file, page.encode("utf-8", "replace"))


def _page(title: str, body: str, settings: str) -> str:
    css = files("hofdkit.report").joinpath("page.css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{css}</style></head>
<body><main><p class="kicker">Sensitivity analysis</p><h1>{title}</h1>
{body}
<h2>How to read this page</h2>{_GLOSSARY}
<h2>How to repeat it</h2>{settings}
</main></body></html>
"""


def _overview(fits: Mapping[str, Fit], illustrated: list[str]) -> str:
    caption = "Each term's share of the variance of each output."
    if len(fits) > len(illustrated):
        names = escape(", ".join(map(str, illustrated)))
        caption += f" Those with the most variance have pictures below: {names}."
    table = f'<div class="table outputs">{tables.outputs_table(fits)}</div>'
    return _figure(figures.outputs(fits), caption) + table


def _output(fit: Fit, name: str, remarks: str, tag: str, pictures: bool, intervals: bool) -> str:
    """Return all about one output, under headings of this `tag`."""
    intervals = intervals and fit.runs.give_intervals
    left_out = f", {fit.rows_omitted:,} left out" if fit.rows_omitted else ""
    facts = {
        "held-out R²": signed(fit.r2),
        "unexplained": signed(100 * fit.unexplained, 1) + "%",
        f"runs{left_out}": f"{fit.rows_used:,}",
        "inputs": f"{len(fit.names):,}",
    }
    tiles = "".join(f"<li><b>{value}</b>{label}</li>" for label, value in facts.items())
    opening = f'<p class="finding">{finding.finding(fit, name)} {finding.quality(fit)}</p>'
    opening += f'<ul class="facts">{tiles}</ul>{_law(fit)}{remarks}'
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
    if fit.runs.are_held:
        parts |= _pictures_of_runs(fit)
    else:
        opening += _remarks("Note", ["A saved fit holds no runs, so their pictures are left out."])
    return opening + "".join(f"<{tag}>{key}</{tag}>{html}" for key, html in parts.items() if html)


def _law(fit: Fit) -> str:
    return f'<p class="aside">{_with_code(law_line(fit))}</p>'


def _pictures_of_runs(fit: Fit) -> dict[str, str]:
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


def _settings(fits: Mapping[str, Fit], command: str | None) -> str:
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


def _call(fit: Fit) -> str:
    options = {key: repr(value) for key, value in fit.settings.items()}
    if fit.rows_omitted:
        options.setdefault("nan_policy", "'omit'")
    options |= dict.fromkeys(fit.runs.data_arguments(), "...")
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


def _texts(texts: Iterable[str]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts)
