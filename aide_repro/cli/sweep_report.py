"""Hydra's callback at the end of a sweep, under any sweeper and launcher. Configs name `SweepReport`."""

import shlex
import time
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from aide_repro.files import summaries_in


class SweepReport(Callback):
    """Finds the jobs that this sweep finished, and hands them to the library."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._started, self._folder = time.time(), Path(config.hydra.sweep.dir)
        self._earlier = self._finished()  # the folder may have served another sweep

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        finished, overrides = self._finished(), list(config.hydra.overrides.task)
        if new := [job for job, written in finished.items() if written != self._earlier.get(job)]:
            from aide_repro.study.study import finish_sweep

            swept_first = sorted(overrides, key=lambda word: "," not in word and not word.startswith("sweeps="))
            name = " ".join(["sweep", *(w for w in swept_first if not w.startswith(("output_root=", "data_dir=")))])
            command = shlex.join(["aide-repro", "run", "-m", *overrides])
            finish_sweep(name[:250], self._folder, new, finished.keys() - new, command, self._started)

    def _finished(self) -> dict[Path, int]:
        """When each job's summary was written."""
        paths = summaries_in(self._folder)
        return {path.parent: path.stat().st_mtime_ns for path in paths if path.with_name("weights.npy").exists()}
