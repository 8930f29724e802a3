"""The fit of an output's noise, and the response that it makes with the output's own fit."""

import warnings
from dataclasses import replace
from math import sqrt

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.outputs import Output
from hofdkit.decomposition import replicates
from hofdkit.decomposition.decomposing import Decomposer
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.setup import Setup
from hofdkit.emulation.blend import Blend, Predictor
from hofdkit.errors import HofdkitWarning, InputError
from hofdkit.expansion.expansion import Expansion
from hofdkit.expansion.validation import EXACT_ERROR
from hofdkit.laws.stated.law import law_of_runs
from hofdkit.options.checked import built_in_emulator
from hofdkit.questions.intervals import PARTS, StandardErrors
from hofdkit.questions.noise import CLEAR_NOISE, scatter_of_repeats
from hofdkit.questions.response import (
    Deterministic,
    Noisy,
    Response,
    TwoValued,
    noise_shape,
    standard_deviation,
)
from hofdkit.remarks.remark import Remarks, with_code
from hofdkit.remarks.wording import remark
from hofdkit.results.record import Record
from hofdkit.runtime.threads import serial_blas

# Squares scatter widely around their mean, so these would be said of every fit of a noise.
_EXPECTED = ("unexplained", "overfitted", "inaccurate", "dominant_rows")


def noise_record(record: Record) -> Record:
    """Return the fit of the noise's variance, which is made once."""
    if record.noise_fit is None:
        setup, _ = record.require_runs("`noise`")
        name = f"log({record.output_name})" if record.is_log else record.output_name
        squares, unit = record.noise_squares(), record.scale * record.scale
        if squares is not None and not 1e-150 < record.scale < 1e150:
            raise InputError(f"The variance of {name} is beyond a float's range. Change its units.")
        if squares is None or not np.ptp(squares) > 1e-9 * squares.max():
            level = 0.0 if squares is None else unit * float(squares.mean())
            record.noise_fit = _constant(record, f"noise of {name}", level)
        else:
            output = Output.of(squares, setup.dataset.weights)
            output = Output(output.values, unit * output.centre, unit * output.scale, "log")
            record.noise_fit = _fitted(f"noise of {name}", setup, output)
        if squares is not None:
            record.noise_fit.remarks = _with_source(record)
    return record.noise_fit


def _with_source(record: Record) -> Remarks:
    """Add to the remarks on a noise that no repeats show."""
    setup, emulation = record.require_runs("`noise`")
    assert record.noise_fit is not None
    is_repeated, within = scatter_of_repeats(setup.dataset, emulation.output.values)
    notes, said = record.noise_fit.remarks
    if not is_repeated.any():
        notes = (remark("noise_of_residuals"), *notes)
    elif not setup.dataset.weights @ within > EXACT_ERROR:
        said += (remark("repeats_agree", count=int(is_repeated.sum())),)
    return Remarks(notes, said)


def _fitted(name: str, setup: Setup, output: Output) -> Record:
    options = replace(
        setup.options,
        emulators=(built_in_emulator("networks"),),
        blends_expansion=True,
        output_logs=frozenset(),
        settings=setup.options.settings | {"emulator": ["networks"]},
    )
    # Under a law, indices are shares of the function's own variance, and not of the squares'.
    stated = (setup.stated or law_of_runs(setup.dataset)).confirmed()
    setup = Setup(setup.dataset, options, setup.law_or_rows, stated)
    with serial_blas():
        fit = Record.fitted(name, setup, setup.workspace(options.runner()), output)
    notes, said = fit.remarks
    notes += (
        remark(
            "noise_fit" if fit.shares.terms else "even_noise", spread=sqrt(fit.expansion.constant)
        ),
    )
    fit.remarks = Remarks(notes, tuple(own for own in said if not with_code([own], *_EXPECTED)))
    return fit


def _constant(record: Record, name: str, level: float) -> Record:
    said = Remarks((remark("even_noise", spread=sqrt(level)),)) if level else None
    nothing: dict[str, dict[tuple[int, ...], float]] = {part: {} for part in PARTS}
    diagnostics = replace(record.diagnosed(), emulators={"expansion": 1.0}, bases={}, degrees={})
    return Record(
        encodings=record.encodings,
        output_name=name,
        order=record.order,
        standard=Expansion.constant_at(level),
        shares=Shares((), np.zeros(0), np.zeros(0), 1.0, 0.0),
        variance=0.0,
        rows_used=record.rows_used,
        rows_omitted=record.rows_omitted,
        remarks=said or Remarks((), (remark("no_noise"),)),
        settings=record.settings,
        saved_law=record.law,
        r2=0.0,
        diagnostics=replace(diagnostics, atoms_kept=0, interaction_degree=0),
        standard_errors=StandardErrors(nothing, nothing, 0.0),
    )


def responses(record: Record, decomposer: Decomposer | None = None) -> list[Response]:
    """Return that of the fit in standard units or, with a decomposer, those of its replicates."""
    functions: list[Predictor] = (
        [*record.replicates] if decomposer else [record.decomposed.function]
    )
    if record.link == "logit" and record.extent is not None:
        low, high = ((end - record.centre) / record.scale for end in record.extent)
        return [TwoValued(own, (low, high)) for own in functions]
    if record.setup is None:
        return [_saved_response(record)]
    if not (noise := noise_record(record)).expansion.constant:
        return list(map(Deterministic, functions))
    (setup, emulation), ratio = record.require_runs("The noise"), noise.scale / record.scale
    variance = noise.decomposed.function.scaled(
        ratio / record.scale, noise.centre / record.scale / record.scale
    )
    columns, weights = setup.dataset.columns, setup.dataset.weights
    residuals = emulation.output.values - record.decomposed.function.predict(columns)
    # A variance near 0 is the least certain, and must not make a residual look huge.
    spreads = standard_deviation(variance, columns)
    standardised = residuals / spreads.clip(spreads.mean() / 10)
    standardised /= sqrt(weights @ standardised**2) or 1.0
    samples: list[Floats] = [standardised]
    if decomposer is not None:
        searched = decomposer.workspace.searched
        own = standardised[searched.chosen]
        samples = [own[replicates.subsample(searched, number)] for number in replicates.NUMBERS]
    return [Noisy(f, variance, noise_shape(z)) for f, z in zip(functions, samples, strict=True)]


def _saved_response(record: Record) -> Response:
    """A file holds only the size of the noise, and an older one not even that."""
    function, share = record.decomposed.function, record.saved_noise
    if share is None:
        share = record.shares.unexplained * (record.shares.unexplained > CLEAR_NOISE)
    if not share:
        return Deterministic(function)
    warnings.warn(remark("saved_noise"), HofdkitWarning, stacklevel=4)
    variance = Blend((), (), share * record.standard_spread**2)
    return Noisy(function, variance, noise_shape(np.zeros(0)))
