"""Find bases, selectors and emulators by name, through entry points.

Nothing is read until a name is needed, and a plugin is imported only when it is used. The cache
holds no lock, so it is safe under threads and after a fork.
"""

import ast
import inspect
import re
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from importlib import invalidate_caches
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, overload

import entrypoints

from hofdkit.errors import InputError, PluginError, listing, suggestion

if TYPE_CHECKING:
    from hofdkit.bases.protocol import Basis
    from hofdkit.emulators.protocol import Emulator
    from hofdkit.selectors.protocol import Selector

Kind: TypeAlias = Literal["basis", "selector", "emulator"]
_Folder: TypeAlias = Path | zipfile.Path

_KINDS: dict[str, Kind] = {
    "hofdkit.bases": "basis",
    "hofdkit.selectors": "selector",
    "hofdkit.emulators": "emulator",
}
_METHODS = {"basis": ("fit", "evaluate"), "selector": ("select",), "emulator": ("fit", "predict")}
_ALIASES = {"hermite"}
# A bare "false" would otherwise be a string, and so true.
_WORDS = {"true": True, "false": False, "none": None, "inf": float("inf"), "-inf": -float("inf")}


class Plugin(NamedTuple):
    """A registered name. `problem` says why it cannot be used, and is None when it can."""

    name: str
    kind: Kind
    distribution: str
    version: str
    problem: str | None


@dataclass(frozen=True)
class _Entry:
    kind: Kind
    name: str
    target: str
    distribution: str
    version: str

    @property
    def origin(self) -> str:
        return f"{self.distribution} {self.version}".strip()

    def __str__(self) -> str:
        return f"The {self.kind} {self.name!r} of {self.origin}"


@overload
def create(kind: Literal["basis"], spec: object) -> "Basis": ...
@overload
def create(kind: Literal["selector"], spec: object) -> "Selector": ...
@overload
def create(kind: Literal["emulator"], spec: object) -> "Emulator": ...
def create(kind: Kind, spec: object) -> Any:
    """Build a basis, a selector or an emulator.

    Parameters
    ----------
    kind : {"basis", "selector", "emulator"}
    spec : str, class or instance
        A registered name, perhaps with options, as in ``"boost:step=0.5,steps=100"``. Values are
        Python literals or bare words. A class is instantiated; an instance is returned as it is.

    Raises
    ------
    InputError
        If the name is unknown, an option is wrong, or the object lacks a method.
    PluginError
        If the plugin is broken, or two distributions claim its name.
    """
    if isinstance(spec, str):
        return _build(_entry(kind, name_of(spec)), options_of(spec))
    if missing := _missing_methods(kind, spec):
        raise InputError(
            f"{spec!r} is not {'an' if kind == 'emulator' else 'a'} {kind}: it has no method "
            f"{missing}. Pass an object that follows "
            f"hofdkit.{kind.title()}, or one of the names {listing(names(kind))}."
        )
    try:
        return spec() if isinstance(spec, type) else spec
    except TypeError as error:
        raise InputError(
            f"The {kind} {label(kind, spec)!r} cannot be built without options ({error}). "
            "Pass an instance instead of the class."
        ) from error


def create_built_in(name: str, kind: Kind = "basis") -> Any:
    """Build hofdkit's own plugin of this name, whoever else claims the name."""
    own = (e for e in _entries(kind) if (e.name, e.distribution) == (name, "hofdkit"))
    return _build(next(own, None) or _entry(kind, name), {})


def label(kind: Kind, spec: object) -> str:
    """Return the registered name of `spec`, or else the name of its class. Import nothing."""
    if isinstance(spec, str):
        return name_of(spec)
    cls = spec if isinstance(spec, type) else type(spec)
    entries = [entry for entry in _entries(kind) if _imported(entry) is cls]
    if entries:
        return min(entries, key=lambda e: (e.distribution != "hofdkit", e.name in _ALIASES)).name
    # A saved result must not mistake an unregistered class for a plugin of the same name.
    return f"{cls.__module__}.{cls.__name__}" if cls.__name__ in names(kind) else cls.__name__


def names(kind: Kind) -> list[str]:
    """Return the registered names in alphabetical order. Import nothing."""
    return sorted({entry.name for entry in _entries(kind)})


def is_registered(kind: Kind, name: str) -> bool:
    """Say whether an installed distribution claims `name`. Import nothing."""
    if name not in names(kind):
        # It may have been installed since the scan, as happens in a notebook.
        _scan.cache_clear()
    return name in names(kind)


def list_plugins() -> list[Plugin]:
    """Describe every registered name, building each plugin to learn whether it works."""
    entries = _scan(tuple(sys.path))
    return [Plugin(e.name, e.kind, e.distribution, e.version, _problem(e)) for e in entries]


def _problem(entry: _Entry) -> str | None:
    try:
        create(entry.kind, entry.name)
    except (InputError, PluginError) as error:
        return str(error)
    return None


def _entries(kind: Kind) -> list[_Entry]:
    if kind not in _METHODS:
        raise InputError(f"Unknown kind of plugin {kind!r}. {suggestion(kind, _METHODS)}")
    return [entry for entry in _scan(tuple(sys.path)) if entry.kind == kind]


def _entry(kind: Kind, name: str) -> _Entry:
    if not is_registered(kind, name):
        raise InputError(f"Unknown {kind} {name!r}. {suggestion(name, names(kind))}")
    first, *others = (entry for entry in _entries(kind) if entry.name == name)
    if others:
        claimants = " and ".join(entry.origin for entry in (first, *others))
        raise PluginError(
            f"The {kind} name {name!r} is claimed by {claimants}. "
            "Uninstall a plugin that claims it, or pass an instance instead of the name."
        )
    return first


@lru_cache(maxsize=1)
def _scan(search_path: tuple[str, ...]) -> tuple[_Entry, ...]:
    """Read each distribution by itself: one malformed file ends the scan of `entrypoints`."""
    found: dict[str, list[_Entry]] = {}
    for folder in _metadata_folders(search_path):
        try:
            entries = list(_read_entries(folder))
        except (OSError, KeyError, zipfile.BadZipFile):
            continue
        if entries:
            # An editable install can appear twice. As with imports, the first one counts.
            found.setdefault(entries[0].distribution, entries)
    every = (entry for entries in found.values() for entry in entries)
    return tuple(sorted(every, key=lambda entry: (entry.kind, entry.name, entry.distribution)))


def _metadata_folders(search_path: tuple[str, ...]) -> Iterator[_Folder]:
    for place in search_path:
        try:
            root: _Folder = zipfile.Path(place) if Path(place).is_file() else Path(place)
            folders = [f for f in root.iterdir() if f.name.endswith((".dist-info", ".egg-info"))]
        except (OSError, TypeError, ValueError, zipfile.BadZipFile):
            continue
        yield from sorted(folders, key=lambda folder: folder.name)


def _read_entries(folder: _Folder) -> Iterator[_Entry]:
    text = (folder / "entry_points.txt").read_bytes().decode("utf-8-sig", "replace")
    if "hofdkit." not in text:
        return
    distro = entrypoints.Distribution.from_name_version(folder.name.rpartition(".")[0])
    distribution = re.sub(r"[-_.]+", "-", distro.name).lower()
    version = distro.version.partition("-")[0] if distro.version else _egg_version(folder)
    kind = None
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            kind = _KINDS.get(line.strip("[] "))
        elif kind and line and not line.startswith(("#", ";")):
            name, _, target = line.partition("=")
            yield _Entry(kind, name.strip(), target.strip(), distribution, version)


def _egg_version(folder: _Folder) -> str:
    file = folder / "PKG-INFO"
    match = re.search(rb"^Version: *(\S+)", file.read_bytes(), re.M) if file.is_file() else None
    return match[1].decode(errors="replace") if match else ""


def _imported(entry: _Entry) -> object:
    """Return the entry's object if its module has been imported, and otherwise None."""
    module, _, attributes = entry.target.partition(":")
    return reduce(
        lambda owner, name: getattr(owner, "__dict__", {}).get(name),
        attributes.partition("[")[0].strip().split("."),
        sys.modules.get(module.strip()),
    )


def _load(entry: _Entry) -> Any:
    try:
        point = entrypoints.EntryPoint.from_string(entry.target, entry.name)
        if point.module_name not in sys.modules:
            invalidate_caches()
        return point.load()
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"{entry} cannot be loaded ({type(error).__name__}: {error}). "
            f"Reinstall or upgrade {entry.distribution}."
        ) from error


def _build(entry: _Entry, options: dict[str, Any]) -> Any:
    factory = _load(entry)
    if not callable(factory):
        raise PluginError(f"{entry} must point to a class, but {entry.target} is {factory!r}.")
    if options:
        _check_option_names(entry, factory, options)
    try:
        plugin = factory(**options)
    except InputError:
        raise
    except Exception as error:
        if options and isinstance(error, TypeError | ValueError):
            raise InputError(f"{entry} refused the options {options}: {error}") from error
        raise PluginError(
            f"{entry} cannot be built ({type(error).__name__}: {error}). "
            "A plugin must work with no options."
        ) from error
    if missing := _missing_methods(entry.kind, plugin):
        raise PluginError(f"{entry} has no method {missing}. See hofdkit.{entry.kind.title()}.")
    return plugin


def _missing_methods(kind: Kind, plugin: object) -> str:
    missing = (name for name in _METHODS[kind] if not callable(getattr(plugin, name, None)))
    return " or ".join(map(repr, missing))


def _check_option_names(entry: _Entry, factory: Any, options: dict[str, Any]) -> None:
    try:
        parameters = inspect.signature(factory).parameters
    except ValueError:  # A compiled class may have no signature; it then judges for itself.
        return
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    for option in options:
        if option not in parameters:
            advice = suggestion(option, parameters) if parameters else "It takes no options."
            raise InputError(f"The {entry.kind} {entry.name!r} has no option {option!r}. {advice}")


def name_of(spec: str) -> str:
    """Return the name in a spec such as "boost:step=0.5,steps=100"."""
    return spec.partition(":")[0].strip()


def options_of(spec: str) -> dict[str, Any]:
    """Return the options. Values are Python literals or bare words, and are never run as code."""
    options: dict[str, Any] = {}
    for item in filter(str.strip, _split_at_outer_commas(spec.partition(":")[2])):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (equals and name.isidentifier()):
            raise InputError(
                f"Cannot read the option {item.strip()!r} in {spec!r}. "
                "Write name:option=value,option=value, with brackets around a list of values."
            )
        if name in options:
            raise InputError(f"The option {name!r} appears twice in {spec!r}. Keep one.")
        try:
            options[name] = ast.literal_eval(value)
        except (SyntaxError, TypeError, ValueError):
            if not re.fullmatch(r"[\w./-]+", value):
                raise InputError(
                    f"Cannot read the value {value!r} of {name!r} in {spec!r}. "
                    "Write a number, a word, or a Python literal such as (0, 1) or 'some text'."
                ) from None
            options[name] = _WORDS.get(value.lower(), value)
    return options


def _split_at_outer_commas(text: str) -> Iterator[str]:
    depth = start = 0
    for token in re.finditer(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[][(){},]""", text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]
