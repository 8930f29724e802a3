"""What may be said of the inputs that are in no term."""

from typing import NamedTuple

from hofdkit.emulation.training import MOST_FEATURES
from hofdkit.options.checked import AUTOMATIC_EMULATORS, MODEL
from hofdkit.remarks.remark import with_code
from hofdkit.remarks.wording import NOT_UNIQUE
from hofdkit.results.fit import Fit

# Below this unexplained share, an input that is in no term cannot matter.
LITTLE_UNEXPLAINED = 0.02
# The remarks whose inputs could not have shown an effect of their own, and those on the whole fit.
_HIDE_SOME = ("constant_inputs", "many_levels", "rare_levels", *NOT_UNIQUE)
_HIDE_ALL = ("one_at_a_time", "trajectories", "curves", "saturated")
_LEFT_OUT = ("failed_emulator", "array_not_emulated")
_TOO_FEW_RUNS = ("inaccurate", "overfitted")


class Idle(NamedTuple):
    """The inputs whose effect a fit would have seen, and those that it leaves open."""

    cleared: list[str]
    undecided: list[str]


def idle_inputs(fit: Fit) -> Idle:
    """Clear an input only if the fit could have seen any effect of it."""
    active, said = (
        {name for term in fit.indices for name in term},
        [*fit.remarks.notes, *fit.remarks.warnings],
    )
    absent = [name for name in fit.names if name not in active]
    order = fit.settings["order"]
    # The built-in emulators take any order, but of a wide table only the inputs screened for them.
    tried = fit.settings.get("emulator", ())
    is_emulated = tried == "auto" or not set(tried).isdisjoint([*AUTOMATIC_EMULATORS, MODEL])
    is_emulated &= len(fit.names) <= MOST_FEATURES and not with_code(said, *_LEFT_OUT)
    has_every_order = is_emulated or (not tried and order != "auto" and order >= len(fit.names))
    has_looked = has_every_order or fit.unexplained < LITTLE_UNEXPLAINED
    if not has_looked or with_code(said, *_HIDE_ALL, *_TOO_FEW_RUNS):
        return Idle([], absent)
    hidden = {name for own in with_code(said, *_HIDE_SOME) for name in own.fields["inputs"]}
    return Idle([n for n in absent if n not in hidden], [n for n in absent if n in hidden])
