"""The end of a sweep, under any sweeper and launcher: a table of its runs, its plot, and its parent run in MLflow."""

import json
import shlex
import time
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from aide_repro.errors import UserError, one_line

Summaries = dict[Path, dict[str, Any]]  # by the job's folder


class SweepReport(Callback):
    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self._started, self._folder = time.time(), Path(config.hydra.sweep.dir)
        self._earlier = self._finished()  # the folder may have served another sweep

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        paths = sorted((path for path, _ in self._finished() - self._earlier), key=lambda path: (len(str(path)), path))
        if runs := {path.parent: json.loads(path.read_bytes()) for path in paths}:
            print(f"\n{_table(runs)}\n", flush=True)
            self._publish(runs, list(config.hydra.overrides.task))

    def _finished(self) -> set[tuple[Path, int]]:
        paths = [path for path in self._folder.rglob("summary.json") if path.with_name("weights.npy").exists()]
        return {(path, path.stat().st_mtime_ns) for path in paths}

    def _publish(self, runs: Summaries, overrides: list[str]) -> None:
        from aide_repro.experiment.groups import keep_group
        from aide_repro.tracking import mirror

        try:
            plot: Path | None = _draw(runs, self._folder / "plot")
            print(f"Their curves are in {plot}", flush=True)
        except (UserError, OSError) as error:
            plot = None
            print(f"They were not drawn. For `aide-repro plot`: {one_line(error)}", flush=True)
        swept_first = sorted(overrides, key=lambda word: "," not in word and not word.startswith("sweeps="))
        name = " ".join(
            ["sweep", *(word for word in swept_first if not word.startswith(("output_root=", "data_dir=")))]
        )
        command = shlex.join(["aide-repro", "run", "-m", *overrides])
        for root in {_root(summary) for summary in runs.values()}:
            own = [summary for summary in runs.values() if _root(summary) == root]
            mirror(root, [keep_group(root, name[:250], command, own, self._started, plot)])


def _root(summary: dict[str, Any]) -> Path:
    return Path(str(summary["provenance"]["config"]["output_root"])).expanduser().absolute()


def _table(runs: Summaries) -> str:
    from aide_repro.cli.progress import measure, notes
    from aide_repro.experiment.naming import as_asked, telling, tuned_values
    from aide_repro.solver.scores import SCORES

    names = telling(list(runs.values())) or ["algorithm"]
    measures = "/".join(dict.fromkeys(map(measure, runs.values())))
    scores = [name for name in SCORES if any(name in summary["final"] for summary in runs.values())]
    rows = [["job", *names, "status", "iterations", "rounds", measures, *scores, "seconds", "tuned"]]
    for folder, summary in runs.items():
        asked, final = as_asked(summary), summary["final"]
        error = final[measure(summary)]
        results = summary["status"], final["iteration"], final["rounds"], None if error is None else f"{error:.2e}"
        learnt = [None if final.get(name) is None else f"{final[name]:.3f}" for name in scores]
        cells = folder.name, *map(asked.get, names), *results, *learnt, f"{final['seconds']:.2f}", tuned_values(summary)
        rows.append(["-" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines + [f"Job {folder.name}: {note}" for folder, each in runs.items() for note in notes(each)])


def _draw(runs: Summaries, stem: Path) -> Path:
    from aide_repro.experiment.naming import telling
    from aide_repro.experiment.table import asked_table
    from aide_repro.plot.draw import save
    from aide_repro.plot.grouped import grouped

    distinct = {summary["key"]: (summary, (folder / "curve.csv").read_bytes()) for folder, summary in runs.items()}
    table = asked_table(distinct.values())
    lines = [name for name in telling(list(runs.values())) if name != "seed" and name in table][:1]
    save(grouped(table, lines or ["algorithm"], [], "rounds"), stem)
    return stem.with_suffix(".png")
