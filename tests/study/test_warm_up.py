"""The helper that compiles ahead hides its failures, so this sees to it that its runs work."""

from aide_repro.experiment.store import Store
from aide_repro.study import warm_up


def test_its_runs_finish(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_up.signal, "signal", lambda *_: None)
    monkeypatch.setattr(warm_up.logging, "disable", lambda: None)
    warm_up._short_runs(str(tmp_path))
    assert len(Store(tmp_path, "results").keys()) == 2
