import importlib.util

import numba
import pytest

DECORATORS = {
    "reader": "from aide_repro.jit import cached_njit\n@cached_njit(nogil=True)",
    "solver": "from aide_repro.problems.compiled import kernel\n@kernel",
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
