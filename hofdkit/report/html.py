"""A decomposition as HTML: a table for notebooks, and a page for colleagues."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

from hofdkit import __version__
from hofdkit.errors import InputError
from hofdkit.questions.groups import read_groups
from hofdkit.remarks.remark import PYTHON, Remarks, skips
from hofdkit.report import answers, leading, tables, text
from hofdkit.report.asking import Extras
from hofdkit.report.leading import counted
from hofdkit.report.page import figures, sentences
from hofdkit.report.page.contents import PageOptions, gather
from hofdkit.results.fit import Fit
from hofdkit.results.information import InformationFigures
from hofdkit.results.outputs import OutputFits
from hofdkit.runtime.writing import write_whole


def notebook_table(fit: Fit) -> str:
    """Return the table of terms, with notes and warnings, in the notebook's own colours."""
    return _render("notebook.html", fit=fit, effects=text.unasked_effects(fit, False))


def write_report(
    path: str | os.PathLike[str],
    fits: Mapping[str, Fit] | InformationFigures,
    *,
    command: str | None = None,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    intervals: bool | Literal["auto"] = True,
    effects: bool | Literal["auto"] = "auto",
    groups: Mapping[str, Iterable[str]] | None = None,
    above: float | None = None,
    below: float | None = None,
    delta: bool = False,
    noise: bool = False,
) -> None:
    """Write one self-contained page: findings, warnings, tables, pictures and settings.

    It needs matplotlib. An existing file is replaced only once the new page is complete.

    Parameters
    ----------
    path : str or path
    fits : mapping from output name to Decomposition, or InformationValue
        Up to four outputs get a section each. Of more, up to three that differ serve as examples.
    command : str, optional
        The command that made the fits, to be shown with the settings.
    notes, warnings : list of str
        Remarks on the whole study. Each fit's own are added.
    intervals : bool or "auto", default True
        Show 95% intervals and bands, and the plot against the number of runs. Each repeats the
        search 20 times. Without them nothing is ranked. "auto" skips what would take minutes.
    effects : bool or "auto", default "auto"
        Show the first-order and total effects, and Shapley effects for dependent inputs.
    groups : mapping from name to list of input names, optional
        Add the groups' indices, and give the effects for them.
    above, below : float, optional
        Add a section on this event of each output.
    delta, noise : bool, default False
        Add a section on Borgonovo's delta, or on what drives the noise.

    Examples
    --------
    >>> import hofdkit
    >>> fit = hofdkit.analyze(*hofdkit.models.li_rabitz().sample(200))
    >>> write_report("report.html", {"y": fit}, groups={"pair": ["x1", "x2"]})
    """
    if not (isinstance(fits, OutputFits | InformationFigures) or _are_named_fits(fits)):
        raise InputError("fits must map one or more names to fits, as in {'stress': fit}.")
    for name, wish in {"intervals": intervals, "effects": effects}.items():
        if wish not in (True, False, "auto"):
            raise InputError(f"{name}={wish!r} is not known. Give True, False or 'auto'.")
    if (file := Path(path)).is_dir() or not file.parent.is_dir():
        raise InputError(f"Cannot write {str(file)!r}. Give a file in a folder that exists.")
    if isinstance(fits, InformationFigures):
        said = Remarks(_texts(notes) + fits.notes, _texts(warnings) + fits.warnings)
        write_information_page(file, fits, command, bool(intervals), said)
        return
    together, extras = OutputFits.of(fits), Extras(above, below, delta, noise)
    _ = together.r2  # Its first use can add a warning, so it comes before any are read.
    overall = Remarks(_texts(notes), _texts(warnings) + skips(together.skipped))
    options = PageOptions(intervals, effects, _members(groups, together.names), extras)
    remarks = overall, together.outline(), lambda name: together[name].remarks
    write_page(file, together, command, options, *remarks, PYTHON.word)


def write_page(
    file: Path,
    fits: OutputFits[Fit],
    command: str | None,
    options: PageOptions,
    overall: Remarks,
    outline: Mapping[str, Remarks],
    remarks_of: Callable[[str], Remarks],
    word: Callable[[str], str],
) -> None:
    """Write the page, with remarks on the study and on each output as `word` words them."""
    top = overall.with_outputs(outline)

    def unsaid(kinds: Iterable[Sequence[str]], said: Sequence[str]) -> Remarks:
        return Remarks(*(tuple(word(t) for t in own if t not in said) for own in kinds))

    with figures.page_style():
        contents, remarks = gather(fits, options), {}
        for name, has in contents.items():
            (notes, warnings), said = remarks_of(name), top.notes + top.warnings
            kinds = notes + has.skipped, warnings
            remarks[name] = unsaid(kinds, said)
            said += notes + warnings
            extras = [replace(own, remarks=unsaid(own.remarks, said)) for own in has.extras]
            contents[name] = replace(has, extras=extras)
        page = _render(
            "page.html",
            fits=fits,
            contents=contents,
            fullest=max(contents, key=lambda name: fits[name].rows_used),
            anchors={name: f"output-{k}" for k, name in enumerate(contents, 1)},
            top=Remarks(*(tuple(map(word, kind)) for kind in top)),
            remarks=remarks,
            outline=outline,
            groups=options.groups,
            command=command,
            calls=dict.fromkeys(_call(fits[name], bool(fits.modes)) for name in contents),
        )
    write_whole(file, page.encode("utf-8", "replace"))


def write_information_page(
    file: Path, value: InformationFigures, command: str | None, intervals: bool, remarks: Remarks
) -> None:
    """Write the page of a decision."""
    answer = answers.of_information(value, intervals)
    with figures.page_style():
        fields = {"value": value, "answer": answer, "remarks": remarks, "command": command}
        page = _render("information.html", **fields)
    write_whole(file, page.encode("utf-8", "replace"))


def _are_named_fits(fits: Any) -> bool:
    return isinstance(fits, Mapping) and {isinstance(own, Fit) for own in fits.values()} == {True}


def _members(groups: Any, names: Sequence[str]) -> dict[str, list[str]]:
    """Check the groups, and read each only once, since it may be an iterator."""
    found = dict(read_groups(groups, names))
    return {str(label): [names[i] for i in found[str(label)]] for label in groups or {}}


def _render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    loader = PackageLoader("hofdkit.report.page")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"with_code": _with_code, "signed": tables.signed, "counted": counted}
    environment.globals |= {"figures": figures, "say": sentences, "tables": tables, "text": text}
    versions = [f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba")]
    environment.globals |= {"leading": leading, "version": __version__, "versions": versions}
    return environment


def _call(fit: Fit, has_modes: bool) -> str:
    options = {key: repr(value) for key, value in fit.settings.items()}
    if fit.rows_omitted:
        options.setdefault("nan_policy", "'omit'")
    options |= dict.fromkeys(fit.runs.data_arguments(), "...")
    start = "decompose_outputs(\nX, Y, modes=..." if has_modes else "decompose(\nX, y"
    return f"hofdkit.{start}, {', '.join(f'{k}={value}' for k, value in options.items())}\n)"


def _with_code(remark: str) -> Markup:
    return Markup(re.sub(r"`([a-z_][a-z_0-9]*(?:\(\))?)`", r"<code>\1</code>", str(escape(remark))))


def _texts(texts: Iterable[str]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts)
