"""What each note and warning about a fit says, by its code. `Remark` explains the templates."""

from typing import Any

from hofdkit.remarks.remark import Remark

_NOT_UNIQUE = (
    " The decomposition is then not unique, and how these inputs share their index is arbitrary. "
    "Leave out the redundant ones, or read them as one {@group}."
)
_WHOLE_BLOCKS = " Each is held out and resampled whole, so R² is for new blocks."
_NO_BLOCKS = " If the rows are independent, give {@blocks=None}."
_TEMPLATES = {
    # Notes
    "rows_omitted": "Left out {count} of {total} rows for a missing value.",
    "weightless_rows": "{count} of {total} rows have a weight of 0, and play no part.",
    "many_levels": "Input {inputs:list} is taken as labels, but has {levels} levels in {n} rows: "
    "too many to learn from, so {loss}. If it is a measurement, give it as numbers and not as "
    "{@categorical}. If it only identifies the rows, leave it out.",
    "rare_levels": "Input {inputs:list}: its {count} rarest levels (as a rule, those with fewer "
    "than {rare} rows) count as one{loss}.",
    "constant_inputs": "Constant input, with index 0: {inputs:list}.",
    "failed_runs": "Left out the failed runs (NaN) of {outputs:list5}: {count} of {total} rows. "
    "The indices of such an output describe its other runs.",
    "given_blocks": "The {n} rows form {count} blocks." + _WHOLE_BLOCKS,
    "found_blocks": "The inputs {inputs:list5} repeat together, so the {n} rows are taken for "
    "{count} blocks." + _WHOLE_BLOCKS + _NO_BLOCKS,
    "chained_blocks": "The {n} rows form {count} chains, in which each differs from the last in "
    "only one or two inputs, so those are taken for blocks." + _WHOLE_BLOCKS + _NO_BLOCKS,
    "serial_rows": "The rows follow one another in {inputs:list5}, as those of a Markov chain or a "
    "time series do, and all {n} tell as much as about {worth:,.0f} independent ones. They are "
    "held out and resampled in {count} stretches." + _NO_BLOCKS,
    "unconfirmed_law": "The law in {@inputs} was itself inferred, so the intervals also cover the "
    "answer under the runs' own rows. If you know it to be right, {@confirm}.",
    "blank_states": "A blank counts as a state of its own in {inputs:list}.",
    "inapplicable_blanks": "The blanks of {inputs:list} follow from {cause!r}, so they are taken "
    "to mean 'does not apply'. Their rows are kept, and {cause!r} gets the credit for them.",
    "logarithms": "Took the logarithm of {inputs:list}.",
    "logarithm_of_output": "The indices are those of the output's logarithm. Predictions are in "
    "its own units.",
    "orthogonal_array": "The {n} rows are an orthogonal array, so every main effect is fitted. "
    "Interactions are fitted only where the array separates them; the others are confounded with "
    "the main effects, or unexplained.",
    "modes": "The fit is built from the leading modes of {outputs:,} outputs ({count} in all). It "
    "can miss an effect that only one output has: {@modes=None} fits each by itself.",
    "filled_gaps": "The failed runs do not follow the inputs, so the indices are taken over those"
    " runs too.",
    "failed_emulator": "The emulator {emulator!r} was left out. {cause}",
    "idle_emulators": "The emulator {emulators:list} predicts new runs no better than their mean, "
    "so the fit is the expansion alone.",
    "nothing_screened": "The inputs are too many for the emulator {emulator!r}, and screening kept "
    "none for it, so it was left out.",
    "array_not_emulated": "An orthogonal array has no runs to spare for judging an emulator, so "
    "the fit is the expansion alone.",
    "chosen_runs": "{count} of the {n} runs were chosen, and are no sample of the law. All are "
    "fitted, but R² and the law rest on the others, if those are ten or more.",
    "own_emulator": "The model itself was decomposed, so R² is 1 and the intervals show only how "
    "sure the law and the draws are.",
    "two_values": "The output has two values. It counts {counted!r} as 1 and {other!r} as 0, so a "
    "prediction is the probability of {counted!r}.",
    "two_values_expanded": "The output has two values. It counts {counted!r} as 1 and {other!r} as "
    "0. Without {@emulator}, a prediction can leave the range of 0 to 1.",
    "noise_fit": "This is the variance of the noise, whose standard deviation is {spread:.3g} "
    "overall. Its R² is for single squared residuals, and so is low even where the fit is good.",
    "even_noise": "The noise has a standard deviation of {spread:.3g}, and no input was found to "
    "change that.",
    "noise_of_residuals": "No run was repeated, so this noise includes whatever the fit misses.",
    "failed_level": "Every run failed where {name!r} is {levels:list5}, so the result is for its "
    "other levels.",
    # Warnings
    "law_of_few_runs": "The law is inferred from the {count} runs that were not chosen, which tell "
    "little of its tails. Give {@inputs} the law that the runs were made under.",
    "no_noise": "There is no noise to speak of: what the fit misses seems to be its own error.",
    "repeats_agree": "The {count} runs that share their inputs with another also share its output. "
    "Unless they are copies of rows there is no noise, and this is only what the fit misses.",
    "scattered_event": "The event is rare and lies in many places, so only about {n} draws show "
    "it. Its effects are rough: read their intervals, or ask about a less extreme threshold.",
    "failures_not_saved": "A saved fit does not hold its {count} failed runs, so these runs may "
    "fail in the same way. Fit all the runs again, and ask that fit.",
    "saved_noise": "A saved fit holds only the overall size of the noise, so the noise is taken to "
    "be normal, and the same for all inputs. Fit the runs again to allow for its shape.",
    "certain_event": "Under this law the fit {how} has {event}, so no input drives that event. "
    "Check the threshold and its units.",
    "threshold_beyond_runs": "The threshold {threshold:g} lies beyond all the runs, whose outputs "
    "go from {low:.4g} to {high:.4g}. The result is an extrapolation, and even its intervals may "
    "be too narrow. Add runs near the threshold.",
    "threshold_on_plateau": "The threshold {threshold:g} lies on a plateau of the output: "
    "{share:.0%} of the runs are so close to it that the fit's least error flips them. Move it "
    "clear of the plateau, or analyse whether each run passes it as an output with two values.",
    "event_beyond_rows": "The law is a table, and too few of its rows are on the rarer side of the "
    "threshold. The result rests on a smooth model of them, which stays within their range, so the "
    "probability may be far off. Give {@inputs} a distribution for each input.",
    "short_series": "The series is worth only about {worth:.0f} independent rows, so it may not "
    "have visited all of its law, and even the intervals may be too narrow. Run it for longer.",
    "failing_inputs": "Failure goes with {inputs:list5}, so the failed runs are no random few. The "
    "result is for the runs that succeed, and says nothing of where they fail. For that, "
    "{@failures}.",
    "failing_under_law": "Failure goes with {inputs:list5}, and {@inputs} may cover the region "
    "where the runs failed. The fit is extrapolated there, and the indices may be far off. Give "
    "{@inputs='auto'} for the runs that succeed. To see what drives failure, {@failures}.",
    "crossed_blocks": "The inputs {inputs:list5} repeat together too, in {count} groups that cut "
    "across the blocks and are not held out. R² does not hold for new such groups, and noise of "
    "their own would pass for effects of these inputs. To judge those, fit again with a label for "
    "each group as {@blocks}.",
    "saturated": "The fit uses up all {n} runs, so nothing is left to validate it: there is no "
    "held-out R² or interval, and any noise or interaction is inside the indices. Add or repeat "
    "runs.",
    "one_at_a_time": "No two inputs ever move together: each row varies one around a base point. "
    "So interactions cannot show, an input that acts only with another seems idle, and the indices "
    "describe these sweeps and not the whole range. Sample all inputs at once, as a Latin "
    "hypercube does.",
    "trajectories": "The rows are trajectories of about {length} runs, which move one input a "
    "step, as in Morris's design. They visit few places and few levels, so the indices describe "
    "those alone, and can miss interactions and whatever lies between the levels. Use them to "
    "screen inputs, and sample all inputs at once for indices.",
    "curves": "The rows lie on curves, as in a FAST design or a time series, so the inputs depend "
    "on each other here and held-out rows have close neighbours. The indices and R² are those of "
    "the curves, and cannot show what happens off them. If the inputs are meant to be independent, "
    "{@inputs='independent'} gives Sobol indices.",
    "tied_inputs": "The inputs {inputs:list} determine one another." + _NOT_UNIQUE,
    "functions_of_inputs": "In these runs, {facts}." + _NOT_UNIQUE,
    "overfitted": "The fit is much better on its own runs ({unexplained:.0%} unexplained) than on "
    "new ones (held-out R² is {r2:.2f}), so the runs are too few to pin it down. Add runs, or fit "
    "fewer inputs.",
    "inaccurate": "The emulator reproduces its runs, so the output seems to have no noise, yet it "
    "misses {missed:.0%} of the variance on new ones. That share goes to no input, and the effects "
    "may be off by as much. Add runs, above all where the output changes quickly.",
    "unexplained": "{unexplained:.0%} of the variance is unexplained{held_out}. If the output is "
    "noisy, that is expected. If not, {higher}add runs, or look for a missing input.",
    "dominant_rows": "A few rows carry most of the variance: {count} of {n} hold {share:.0%}, in "
    "{rows:rows}, so the indices rest on them. Check those runs, or add runs like them. Of a "
    "positive output you can also analyse the logarithm, with {@log}.",
    "cancelling": "Large structural parts cancel: they sum to {total:.1f} times the variance, led "
    "by {terms}. Such indices are unstable. Read closely dependent inputs as one {@group}, drop "
    "one of them, or compare {@effects}.",
    "disagreement": "The data cannot tell how to share the variance among {inputs:list}: fits "
    "that predict equally well give {term!r} an index of {low:.2f} to {high:.2f}. Read these "
    "inputs as one {@group}, or compare {@effects}.",
    "uncovered_mass": "{@inputs} puts {mass:.0%} of its mass where there are no runs, in {where}. "
    "The fit is extrapolated there, and the indices may be far off. Add runs in that region, or "
    "check the law and its units.",
    "uncovered_variance": "Under {@inputs}, at least {share:.0%} of the variance comes from values "
    "of {inputs:list} beyond the runs, where the fit levels off. Its index may be far too low, and "
    "the intervals do not show that. Add runs there, or truncate its law.",
    "inferred_tail": "The law inferred for {inputs:list} has a heavy tail. At least {share:.0%} of "
    "the variance comes from values beyond the runs, where the fit levels off, so its index may "
    "be far too low. Add runs there, or give {@inputs} a law that is cut where the input ends.",
    "unrelated_labels": "The correlation's labels {labels:list5} are not the inputs {inputs:list5},"
    " so it was read by position. Rename them, or give a plain array.",
    "unseen_levels": "Input {inputs:list}{of} has levels that no run had: {levels:list5}. They are "
    "given the average of the known levels. Check their spelling, or add runs with them.",
    "many_relatives": "More than {most} inputs outside the fit depend on those in it. Only the "
    "closest were used, and the others count as having no effect. Fit again with a few inputs "
    "from each family of similar ones.",
}
# The warnings whose `inputs` share their index in an arbitrary way.
NOT_UNIQUE = ("tied_inputs", "functions_of_inputs")


def remark(code: str, /, **fields: Any) -> Remark:
    return Remark(code, _TEMPLATES[code], **fields)
