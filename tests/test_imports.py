"""The import rules, read from the source. Type-only imports count too."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import hofdkit

ROOT = Path(__file__).parents[1]
PLUGINS = sorted(ROOT.glob("plugins/*/hofdkit_*/__init__.py"))

# A module may import from its own layer and from those before it.
LAYERS = [
    {"errors", "arrays", "remarks"},
    {"kernels", "runtime"},
    {"bases", "selectors", "emulators"},
    {"plugins"},
    {"options"},
    {"tables"},
    {"dataset"},
    {"expansion"},
    {"emulation", "laws"},
    {"decomposition"},
    {"questions", "checks", "modes"},
    {"results"},
    {"outputs", "report", "driving"},
    {"api"},
    {"models", "testing", "sklearn", "salib", "cli", "__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}


def imports(source, package=""):
    """Yield the dotted names that a source imports, or reaches as attributes of hofdkit."""
    nodes = [ast.parse(source)]
    while nodes:
        match node := nodes.pop():
            case ast.Import():
                yield from (alias.name for alias in node.names)
            case ast.ImportFrom():
                parent = [package.rsplit(".", node.level - 1)[0]] if node.level else []
                module = ".".join(filter(None, [*parent, node.module]))
                yield from (f"{module}.{alias.name}" for alias in node.names)
            case ast.Attribute(value=ast.Name(id="hofdkit")):
                yield f"hofdkit.{node.attr}"
            case ast.Call(
                func=ast.Name(id="import_module") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=name), *_],
            ):
                yield name
        nodes += ast.iter_child_nodes(node)


def edges(package):
    """Return (importer, imported) for a package's folder, each as a list of name parts."""
    found = []
    for file in package.rglob("*.py"):
        importer = file.relative_to(package.parent).with_suffix("").parts
        names = imports(file.read_text(encoding="utf-8"), ".".join(importer[:-1]))
        found += [(list(importer), name.split(".")) for name in names]
    assert found
    return found


@pytest.fixture(scope="module")
def core():
    return edges(ROOT / "hofdkit")


@pytest.fixture(scope="module")
def internal(core):
    """The imports within hofdkit, without that prefix. A public name stands for its home."""
    return [
        (importer[1:], hofdkit._HOMES.get(name[1], name[1]).split(".") + name[2:])
        for importer, name in core
        if name[0] == "hofdkit" and len(name) > 1 and not name[1].startswith("__")
        if importer != ["hofdkit", "__init__"]
    ]


def test_the_reader_sees_every_form_of_import():
    source = """
import a.b
from . import c
from ..d import e
if TYPE_CHECKING:
    import typed
def late():
    from f import g
    return import_module("h"), hofdkit.i
"""
    assert set(imports(source, "p.q")) == {
        "a.b",
        "p.q.c",
        "p.d.e",
        "typed",
        "f.g",
        "h",
        "hofdkit.i",
    }


def test_every_module_has_a_layer():
    files = (ROOT / "hofdkit").rglob("*.py")
    parts = {file.relative_to(ROOT).with_suffix("").parts[1] for file in files}
    assert parts - {"__init__"} <= set(HEIGHT)


def test_imports_run_one_way(internal):
    assert [(a, b) for a, b in internal if HEIGHT[b[0]] > HEIGHT.get(a[0], 0)] == []


def test_no_files_import_one_another_in_a_circle(internal):
    modules = {tuple(importer) for importer, _ in internal}
    graph = {module: set() for module in modules}
    for importer, name in internal:
        graph[tuple(importer)] |= {tuple(name), tuple(name[:-1])} & modules
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_a_class_name_means_one_thing():
    sources = [file.read_text(encoding="utf-8") for file in (ROOT / "hofdkit").rglob("*.py")]
    names = Counter(re.findall(r"^class (\w+)", "\n".join(sources), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []


def test_only_results_reads_the_record():
    files = (ROOT / "hofdkit").rglob("*.py")
    readers = {file.parent.name for file in files if "._record" in file.read_text(encoding="utf-8")}
    assert readers == {"results"}


def test_the_core_imports_no_plugin(core):
    assert [(a, b) for a, b in core if b[0].startswith("hofdkit_") or b[0] == "plugins"] == []


def test_concrete_bases_and_selectors_come_only_through_the_registry(internal):
    concrete = [(a, b) for a, b in internal if b[0] in LAYERS[2] and b[1:2] != ["protocol"]]
    assert [(a, b) for a, b in concrete if a[0] != b[0]] == []


def test_only_the_registry_imports_entrypoints(core):
    assert {a[-1] for a, b in core if b[0] == "entrypoints"} == {"registry"}


@pytest.mark.parametrize("plugin", PLUGINS, ids=lambda file: file.parent.name)
def test_plugins_import_only_public_names(plugin):
    used = {b[1] for _, b in edges(plugin.parent) if b[0] == "hofdkit" and len(b) > 1}
    assert used
    assert used <= {*hofdkit.__all__, "models", "testing"}
