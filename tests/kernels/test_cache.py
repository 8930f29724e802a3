"""No fault of Numba's cache costs more than compiling again."""

import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from hofdkit.kernels.jit import kernel


def doubled(x):
    return 2 * x


def is_loaded(x=2.5):
    """Call the kernel as a new process would, and tell whether it came from the cache."""
    compiled = kernel(doubled)
    assert compiled(x) == 2 * x
    return bool(compiled.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert not is_loaded()
    return tmp_path


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: b"not a pickle",
        lambda content: content[:150] + bytes(100) + content[250:],
    ],
    ids=["empty", "truncated", "replaced", "holed"],
)
def test_a_damaged_cache_heals(folder, files, damage):
    (file,) = folder.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced(folder, files):
    (file,) = folder.rglob(files)
    file.unlink()
    file.mkdir()
    assert [is_loaded(), is_loaded()] == [False, False]


def test_a_full_disk_never_leads_to_the_code_for_other_types(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    next(folder.rglob("*.nbi")).unlink()
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert not is_loaded(2**60 + 1)
    assert [is_loaded(2**60 + 1), is_loaded(2**60 + 1)] == [False, True]
