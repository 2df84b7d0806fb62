"""The time that a batch says it still needs, on a made-up clock."""

import numpy as np
import pytest

from aide_repro.study import progress
from aide_repro.study.progress import Forecast, Progress


@pytest.mark.parametrize("workers", [1, 2, 8])
@pytest.mark.parametrize("pace", [0.5, 1, 4])
def test_the_time_left_corrects_itself_on_a_faster_or_slower_machine(pace, workers):
    """Each run takes within a fifth of its estimate, times the machine's pace."""
    rng = np.random.default_rng(0)
    estimates = dict(enumerate([*rng.exponential(1, 300), *[50] * 8, *rng.exponential(1, 100)]))
    free, ends = [0.0] * workers, []
    for key, estimate in estimates.items():
        seconds = pace * estimate * rng.uniform(0.8, 1.2)
        free[np.argmin(free)] = end = min(free) + seconds
        ends.append((end, key, seconds))
    whole = max(free) + pace * progress._CLOSING

    now, ratios = 0.0, []
    forecast = Forecast(estimates, workers, lambda: now)
    for now, key, seconds in sorted(ends):
        forecast.finish(key, seconds)
        if whole / 10 < now < whole * 0.9:
            ratios.append(forecast.seconds_left() / (whole - now))
    assert min(ratios) > 1 / 1.5 and max(ratios) < 1.5


def test_a_log_gets_a_whole_line_now_and_then(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    shown = Progress(Forecast({"a": 100, "b": 100}, 2, lambda: now))
    for now in range(25):  # noqa: B007
        shown.show()
    assert capsys.readouterr().err == "0/2 runs, 00:10 gone, 01:35 left\n0/2 runs, 00:20 gone, 01:25 left\n"
