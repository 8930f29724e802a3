"""What `unique_effects` and `shapley_effects` return."""

from collections.abc import Mapping
from typing import TypeAlias

from hofdkit.analysis.groups import Groups
from hofdkit.analysis.terms import NameMap

KINDS = ("unique", "shapley")
# One of KINDS, and the groups that it is asked of.
Question: TypeAlias = tuple[str, Groups]


class Effects(NameMap[float]):
    """A read-only mapping from each input, or group of inputs, to its share of the variance."""

    def __init__(self, values: dict[str, float], errors: dict[str, float], method: str) -> None:
        super().__init__(values)
        self._errors, self._method = errors, method

    @property
    def sampling_errors(self) -> Mapping[str, float]:
        """The standard error that sampling subsets adds to each effect; 0 if none were sampled.

        It leaves out the errors that come from the rows and from the regressions.
        """
        return NameMap(self._errors)

    @property
    def method(self) -> str:
        """How the effects were computed."""
        return self._method

    def __repr__(self) -> str:
        sampled = any(self._errors.values())
        entries = (
            f"{name!r}: {round(value, 4) + 0.0:.4f}" + f" ± {self._errors[name]:.4f}" * sampled
            for name, value in self.items()
        )
        return f"{{{', '.join(entries)}}}"
