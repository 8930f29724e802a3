"""The effects of a record, and their standard errors. Each is computed once."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.decomposition import replicates
from hofdkit.questions.delta import DELTA, DeltaInquiry
from hofdkit.questions.doubt import Estimate, Inquiry, by_group, drawn_errors
from hofdkit.questions.effects.errors import EffectInquiry
from hofdkit.questions.effects.estimate import Question, estimate_effects
from hofdkit.questions.effects.mapping import Effects
from hofdkit.questions.groups import read_groups
from hofdkit.questions.intervals import StandardErrors, detection_limit
from hofdkit.results.noise import responses
from hofdkit.results.record import Record
from hofdkit.runtime.threads import serial_blas


def effects_of(record: Record, kind: str, groups: Any) -> Effects:
    """Answer one kind of question, for the `groups` argument."""
    question = kind, read_groups(groups, record.names, may_overlap=kind == DELTA)
    if question not in record.effects:
        with serial_blas():
            record.effects[question] = _estimated(record, question)
    names = [name for name, _ in question[1]]
    return Effects(names, record.effects[question], partial(_errors, record, question))


def _estimated(record: Record, question: Question) -> Estimate:
    (kind, groups), fit = question, record.decomposed
    if kind == DELTA:
        (response,) = responses(record)
        population = record.population(response.inputs, "`delta_effects`")
        delta = DeltaInquiry(groups, [response], record.plateaus, record.runner())
        return delta.estimate(population)
    # Closed forms ask of a law only that it has no dependence.
    is_closed = record.setup is None and fit.emulator is None and not record.law.sets
    setup = record.drawing_setup([] if is_closed else fit.function.inputs, f"`{kind}_effects`")
    return estimate_effects(question, setup, fit)


def _errors(record: Record, question: Question, executor: Executor | None) -> StandardErrors:
    if question in record.effect_errors:
        return record.effect_errors[question]
    if record.setup is None and record.standard_errors and not record.shares.terms:
        nothing = by_group(np.zeros(len(question[1])))
        return StandardErrors(nothing, nothing, record.standard_errors.detection_limit)
    with serial_blas():
        decomposer, shares = record.replicated("`intervals`", executor), record.shares
        workspace, inputs = decomposer.workspace, decomposer.inputs
        inquiry: Inquiry = EffectInquiry(question, decomposer, record.decomposed, record.replicates)
        if question[0] == DELTA:
            repeats = responses(record, decomposer)
            inquiry = DeltaInquiry(question[1], repeats, record.plateaus, workspace.runner)
            inputs = sorted({*inputs, *repeats[0].inputs})
        unseen: Floats | float
        unseen = replicates.unseen_share(workspace, decomposer.emulation, shares.variance)
        if question[0] == "first_order":
            # Few runs would show a new effect of one input, so those found can only grow alike.
            values = record.effects[question].values
            unseen *= values / max(1 - shares.unexplained, values.max(), 1e-300)
        limit = detection_limit(workspace, shares)
        found = record.effects[question], decomposer, shares, inputs, unseen, limit
        record.effect_errors[question] = drawn_errors(inquiry, *found)
    return record.effect_errors[question]
