"""Discovery by entry points, with distributions written into a temporary folder."""

import importlib
import multiprocessing
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import hofdkit
from hofdkit import InputError, PluginError
from hofdkit.plugins import registry
from hofdkit.selectors.foba import FoBa
from hofdkit.selectors.lars import Lars

MODULE = """
class Picky:
    def __init__(self, size=1):
        if size < 0:
            raise ValueError("size must not be negative")
    def select(self, problem): ...

class Open:
    def __init__(self, **options):
        self.options = options
    def select(self, problem): ...

class Needy(Open):
    def __init__(self, needed): ...

class Idle: ...

number = 3
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Return a function that writes a distribution's selectors, or any metadata."""

    def write(folder, selectors="", raw=None):
        (tmp_path / folder).mkdir()
        text = f"[hofdkit.selectors]\n{selectors}\n".encode() if raw is None else raw
        (tmp_path / folder / "entry_points.txt").write_bytes(text)
        return tmp_path / folder

    (tmp_path / "demo_plugin.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    sys.modules.pop("demo_plugin", None)


def listed(name):
    return [plugin for plugin in registry.list_plugins() if plugin.name == name]


def test_built_ins_are_found_by_name():
    assert {"boost", "foba", "lars"} <= set(registry.names("selector"))
    assert registry.is_registered("basis", "spline")
    assert not registry.is_registered("selector", "spline")
    assert registry.create("selector", " foba : delta=0.25, steps=9") == FoBa(delta=0.25, steps=9)


def test_instances_pass_through_and_classes_are_built():
    selector = Lars(steps=3)
    assert registry.create("selector", selector) is selector
    assert registry.create("selector", Lars) == Lars()


def test_a_missing_method_is_named():
    class Half:
        def fit(self, marginal): ...

    with pytest.raises(InputError, match="no method 'evaluate'"):
        registry.create("basis", Half())
    with pytest.raises(InputError, match=r"no method 'select'.*'lars'"):
        registry.create("selector", 3)


def test_labels():
    class Longer(Lars): ...

    assert registry.label("selector", "foba:delta=1") == "foba"
    assert registry.label("selector", Lars(steps=2)) == registry.label("selector", Lars) == "lars"
    assert registry.label("selector", Longer()) == "Longer"
    assert not registry.is_registered("selector", registry.label("selector", type("lars", (), {})))
    assert registry.label("basis", registry.create("basis", "hermite")) == "legendre"


def test_a_plugins_alias_does_not_relabel_a_built_in(install):
    install("demo-1.0.dist-info", "a_lasso = hofdkit.selectors.lars:Lars")
    assert registry.label("selector", Lars()) == "lars"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {}),
        ("a=1,b=-2.5e-1,", {"a": 1, "b": -0.25}),
        ("bounds=(0,1),c=[1, (2, 3)]", {"bounds": (0, 1), "c": [1, (2, 3)]}),
        ("a=db-4,b='x,(y=:',c={'k': 1}", {"a": "db-4", "b": "x,(y=:", "c": {"k": 1}}),
        ("a=false,b=True,c=none,d=inf", {"a": False, "b": True, "c": None, "d": float("inf")}),
    ],
)
def test_options_are_literals_or_words(install, text, expected):
    install("demo-1.0.dist-info", "open = demo_plugin:Open")
    assert registry.create("selector", f"open:{text}").options == expected


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("lasr", "Did you mean 'lars'.*'boost'"),
        ("foba:delt=1", "Did you mean 'delta'.*'epsilon'"),
        ("foba:0.5", "option=value"),
        ("foba:delta=", "Cannot read the value"),
        ("foba:delta=(1,", "Cannot read the value"),
        ("foba:steps=len('abc')", "Cannot read the value"),
        ("foba:steps=1,steps=2", "twice"),
        ("foba:delta=7", "delta must be"),
        ("picky:size=-1", "'picky' of demo 1.0.*must not be negative"),
    ],
)
def test_bad_specs_say_what_is_wrong(install, spec, message):
    install("demo-1.0.dist-info", "picky = demo_plugin:Picky")
    with pytest.raises(InputError, match=message):
        registry.create("selector", spec)


def test_a_plugin_is_imported_only_when_used(install):
    install("demo_kit-1.2.dist-info", "open = demo_plugin:Open")
    assert "open" in registry.names("selector")
    assert registry.label("selector", registry.create("selector", "lars")) == "lars"
    assert "demo_plugin" not in sys.modules
    assert registry.label("selector", importlib.import_module("demo_plugin").Open()) == "open"
    assert listed("open") == [
        registry.Plugin(
            name="open", kind="selector", distribution="demo-kit", version="1.2", problem=None
        )
    ]


def test_the_scan_is_cached_until_a_name_is_missing(install):
    before = registry.names("selector")
    install("demo-1.0.dist-info", "open = demo_plugin:Open")
    registry.create("selector", "lars")
    assert registry.names("selector") == before
    assert registry.create("selector", "open").options == {}


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("absent_module:Thing", "ModuleNotFoundError"),
        ("demo_plugin:Absent", "AttributeError"),
        ("quitter:Thing", "SystemExit"),
        ("not a target!", "BadEntryPoint"),
        ("demo_plugin:number", "must point to a class"),
        ("demo_plugin:Idle", "no method 'select'"),
        ("demo_plugin:Needy", "no options"),
    ],
)
def test_a_broken_plugin_harms_nothing_else(install, tmp_path, target, message):
    (tmp_path / "quitter.py").write_text("raise SystemExit(1)")
    install("demo-1.0.dist-info", f"bad = {target}\nopen = demo_plugin:Open")
    with pytest.raises(PluginError, match=f"'bad' of demo 1.0.*{message}"):
        registry.create("selector", "bad")
    assert message in listed("bad")[0].problem
    assert listed("open")[0].problem is None


@pytest.mark.parametrize(
    "raw", [b"no section", b"[a]\nx = 1\nx = 2\n[a]", b"\xff\xfe\x00", b"[a]\n%hofdkit.\xff"]
)
def test_malformed_metadata_elsewhere_is_harmless(install, raw):
    install("aaa-1.0.dist-info", raw=raw)
    install("demo-1.0.dist-info", "open = demo_plugin:Open")
    assert registry.create("selector", "open").options == {}
    assert registry.create("selector", "lars") == Lars()


def test_a_second_claim_to_a_basis_leaves_the_automatic_choice_alone(install):
    X, y = hofdkit.models.ishigami().sample(100)
    before = dict(hofdkit.decompose(X, y).indices)
    install("other-2.0.dist-info", raw=b"[hofdkit.bases]\nspline = demo_plugin:Open\n")
    registry._scan.cache_clear()
    assert dict(hofdkit.decompose(X, y).indices) == before
    with pytest.raises(PluginError, match="other"):
        hofdkit.decompose(X, y, basis="spline")


def test_a_built_in_cannot_be_silently_replaced(install):
    install("other-2.0.dist-info", "lars = demo_plugin:Open")
    with pytest.raises(PluginError, match=r"hofdkit \S+ and other 2\.0"):
        registry.create("selector", "lars")
    assert ["claimed" in plugin.problem for plugin in listed("lars")] == [True, True]
    assert registry.create("selector", "foba") == FoBa()


def test_an_editable_install_is_listed_once(install):
    install("demo_kit-1.0.dist-info", "open = demo_plugin:Open")
    install("Demo.Kit.egg-info", "open = demo_plugin:Open").joinpath("PKG-INFO").write_text(
        "Name: Demo.Kit\nVersion: 1.0\n"
    )
    assert [(plugin.version, plugin.problem) for plugin in listed("open")] == [("1.0", None)]


def test_archives_and_odd_entries_on_the_search_path(install, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "app.zip", "w") as archive:
        archive.writestr("other-1.0.dist-info/METADATA", "")
        archive.writestr(
            "demo-1.0.dist-info/entry_points.txt", "[hofdkit.selectors]\nopen = demo_plugin:Open"
        )
    for place in ("app.zip", "demo_plugin.py", "absent"):
        monkeypatch.syspath_prepend(tmp_path / place)
    assert registry.create("selector", "open").options == {}


def test_first_use_from_many_threads(install):
    install("demo-1.0.dist-info", "open = demo_plugin:Open")
    with ThreadPoolExecutor(8) as pool:
        made = list(pool.map(lambda i: registry.create("selector", f"open:i={i}"), range(16)))
    assert [selector.options["i"] for selector in made] == list(range(16))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork")
def test_use_after_a_fork():
    registry.names("selector")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(registry.create, ("selector", "lars")).get(60) == Lars()
