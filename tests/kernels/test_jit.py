import importlib.util
import re
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from aide_repro.kernels import compiled
from aide_repro.paths import PACKAGE

DECORATORS = {
    "reader": "from aide_repro.jit import cached_njit\n@cached_njit(nogil=True)",
    "solver": "from aide_repro.kernels.compiled import kernel\n@kernel",
}


@pytest.mark.parametrize("kind", DECORATORS)
@pytest.mark.parametrize("writable", [True, False])
def test_kernels_are_cached_where_they_can_be_and_run_regardless(tmp_path, monkeypatch, writable, kind):
    (tmp_path / "kernel.py").write_text(f"{DECORATORS[kind]}\ndef twice(x):\n    return 2 * x\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    if not writable:  # a file in a folder's place stops even root
        (tmp_path / "__pycache__").touch()
        for name in ("HOME", "XDG_CACHE_HOME"):
            monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert module.twice(21) == 42
    assert (module.twice.stats.cache_path is not None) == writable


@pytest.fixture
def halving(tmp_path, monkeypatch):
    """Makes a kernel anew from one file, as each process does."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    file = tmp_path / "halving.py"
    file.write_text(f"{DECORATORS['reader']}\ndef half(x):\n    return x // 2\n")

    def imported():
        spec = importlib.util.spec_from_file_location("halving", file)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, "halving", module)
        return module.half

    return imported


def test_processes_that_compile_at_once_each_keep_their_own_code(halving, monkeypatch):
    first, second = halving(), halving()
    write = IndexDataCacheFile._save_data

    def overtaken(*arguments):
        """The second finds the cache as empty as the first did, and finishes while that is about to write."""
        with monkeypatch.context() as patch:
            patch.setattr(IndexDataCacheFile, "_save_data", write)
            patch.setattr(IndexDataCacheFile, "_load_index", lambda cache: {})
            second(7.0)
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", overtaken)
        first(7)
    later = halving()
    assert [repr(later(x)) for x in (7.0, 7)] == ["3.0", "3"] and len(later.stats.cache_hits) == 2


@pytest.mark.parametrize("harm", ["swapped", "cut", "source edited"])
def test_code_that_is_not_the_signatures_is_compiled_again(halving, tmp_path, harm):
    first, source, expected = halving(), tmp_path / "halving.py", ["3.0", "3"]
    first(7), first(7.0)
    files = sorted(tmp_path.glob("__pycache__/*.nbc"))
    for file, other in zip(files, [file.read_bytes() for file in reversed(files)], strict=True):
        file.write_bytes({"swapped": other, "cut": other[:99]}.get(harm, file.read_bytes()))
    if harm == "source edited":  # in a constant alone, which leaves the bytecode as it was
        source.write_text(source.read_text().replace("// 2", "// 20"))
        expected = ["0.0", "0"]
    later = halving()
    assert [repr(later(x)) for x in (7.0, 7)] == expected and not later.stats.cache_hits


@pytest.mark.parametrize("renamed", ["_source_stamp", "_save_data", "_load_data", "_data_name"])
def test_kernels_run_if_numba_renames_the_private_parts_of_its_cache(halving, monkeypatch, renamed):
    def without(index, name):
        if name == renamed:
            raise AttributeError(name)
        return object.__getattribute__(index, name)

    monkeypatch.setattr(IndexDataCacheFile, "__getattribute__", without, raising=False)
    assert halving()(7) == 3


def test_whatever_kernels_inline_from_another_file_is_in_their_stamp():
    inlining = re.compile(r"^@(inlined|register_jitable|overload|intrinsic|lower_builtin)", re.MULTILINE)
    files = {path for path in PACKAGE.rglob("*.py") if inlining.search(path.read_text())}
    assert files and {path for path in files if path.parent.name == "problems"} <= set(compiled._INLINED)
    for path in files - set(compiled._INLINED):
        names = re.findall(r"^@(?:inlined|register_jitable).*\ndef (\w+)", path.read_text(), re.MULTILINE)
        assert all(name.startswith("_") for name in names), path
