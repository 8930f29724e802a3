"""Read-only mappings from terms to values."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from typing import Any, Generic, TypeVar

from hofdkit.errors import suggestion

Value = TypeVar("Value")
NamedTerm = tuple[str, ...]


class PooledTerm(tuple[str, ...]):
    """The inputs of what the expansion misses of an emulator. It equals the plain tuple."""

    __slots__ = ()


class _SpelledOut(PooledTerm):
    __slots__ = ()


class UnknownTermError(KeyError):
    """A KeyError whose message prints without quotes."""

    def __str__(self) -> str:
        return str(self.args[0])


class TermMap(Mapping[NamedTerm, Value], Generic[Value]):
    """The non-zero components, largest first.

    A key is an input's name, or a tuple of names in any order. As in a `Counter`, another term
    within the order of the fit can be looked up, but is not `in` the mapping.
    """

    def __init__(
        self,
        values: Mapping[NamedTerm, Value],
        names: Sequence[str],
        order: int,
        absent: Value | Callable[[NamedTerm], Value],
    ) -> None:
        self._values, self._order, self._absent = dict(values), order, absent
        self._columns = {name: column for column, name in enumerate(names)}

    def term(self, key: Any) -> NamedTerm:
        """Return a key as a tuple of names in column order."""
        names = tuple(map(str, key if isinstance(key, tuple | list | Set) else [key]))
        for name in names:
            if name not in self._columns:
                raise UnknownTermError(
                    f"{name!r} is not an input. {suggestion(name, self._columns)}"
                )
        if not names or len(set(names)) < len(names):
            raise UnknownTermError(f"{key!r} is not a term. Name one or more inputs, each once.")
        term = tuple(sorted(names, key=self._columns.__getitem__))
        if len(names) > self._order and term not in self._values:
            raise UnknownTermError(
                f"{key!r} has {len(names)} inputs, but the fit has order={self._order}. "
                f"Fit again with order={len(names)}."
            )
        return term

    def __getitem__(self, key: NamedTerm | str) -> Value:
        term = self.term(key)
        if term in self._values:
            return self._values[term]
        return self._absent(term) if callable(self._absent) else self._absent

    def __contains__(self, key: object) -> bool:
        try:
            return self.term(key) in self._values
        except KeyError:
            return False

    def get(self, key: Any, default: Any = None) -> Any:
        """Return the value of a non-zero component, or else `default`, as a `Counter` does."""
        return self._values[self.term(key)] if key in self else default

    def __iter__(self) -> Iterator[NamedTerm]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


class NameMap(Mapping[str, Value], Generic[Value]):
    """A read-only mapping by name. Unlike a mapping proxy it pickles, and it suggests names."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: str) -> Value:
        if str(name) not in self._values:
            raise UnknownTermError(f"{name!r} is not here. {suggestion(name, self._values)}")
        return self._values[str(name)]

    def __contains__(self, name: object) -> bool:
        return str(name) in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


def told_apart(terms: list[NamedTerm]) -> list[NamedTerm]:
    """Return the same terms, but so that pooled ones print their inputs if there are several."""
    if sum(isinstance(term, PooledTerm) for term in terms) < 2:
        return terms
    return [_SpelledOut(term) if isinstance(term, PooledTerm) else term for term in terms]


def term_label(term: NamedTerm) -> str:
    """Return a term as it is printed."""
    if isinstance(term, _SpelledOut):
        return f"higher orders of {', '.join(term)}"
    return "higher orders" if isinstance(term, PooledTerm) else " × ".join(term)
