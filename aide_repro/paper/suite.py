"""The figures and the report of a suite, which are renewed while its runs come in."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path

from joblib import Parallel, delayed
from tqdm import tqdm

from aide_repro.cluster.threads import cores
from aide_repro.errors import UserError
from aide_repro.experiment.groups import keep_group
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.result import summary_for
from aide_repro.experiment.table import as_table
from aide_repro.paper.catalogue import build
from aide_repro.paper.report import Report, Shown
from aide_repro.paper.schedule import Part
from aide_repro.plot.draw import save_for_report
from aide_repro.study.batch import stored_keys
from aide_repro.tracking import mirror

_NOT_YET = "not run yet"
_PATIENCE = 45  # seconds for which new panels wait, in case the rest of their figure is about to follow
_POINTS_IN_MLFLOW = 30  # of a curve; with all of them, hundreds of runs would take minutes and 100 MB


class Publication:
    """`left_out` gives the reason for each (figure, data set) that is not to be run."""

    def __init__(self, parts: list[Part], left_out: dict[tuple[str, str], str], report: Report, x: str) -> None:
        self._parts, self._report, self._x = parts, report, x
        self._missing = {(part.figure, part.data): _NOT_YET for part in parts} | left_out
        self._news: dict[str, float] = {}  # since when a figure has had runs that it does not show
        self._failures: list[str] = []

    def run(self, stage: list[Part], at_once: int | None) -> None:
        """Do these runs, and draw each figure as soon as it has all of its own."""
        waiting = [(part, {job.key for job in part.jobs}) for part in stage]
        try:
            for done in stored_keys([part.jobs for part in stage], at_once):
                for part, keys in waiting:
                    if keys <= done and self._missing.pop((part.figure, part.data), ""):
                        self._news.setdefault(part.figure, time.monotonic())
                if unfinished := {part.figure for part, keys in waiting if not keys <= done}:
                    overdue = {name for name, since in self._news.items() if time.monotonic() > since + _PATIENCE}
                    self._publish(self._news.keys() - unfinished | overdue, processes=1)
        except UserError as failure:  # it must not stop a later stage
            self._failures.append(str(failure))
            self._missing |= {place: "failed" for part in stage if (place := (part.figure, part.data)) in self._missing}
            self._news |= {part.figure: 0 for part in stage if part.figure in self._report.shown}
        self._publish(self._news, at_once or cores())
        if self._report.shown:
            self._report.write(self._missing)

    def check(self) -> None:
        """At the end. A whole suite may lack a figure, but one that was asked for by name must be there."""
        if self._failures:
            raise UserError("\n".join(self._failures))
        with_runs = (part.figure for part in self._parts if (part.figure, part.data) not in self._missing)
        if empty := ", ".join(name for name in dict.fromkeys(with_runs) if name not in self._report.shown):
            problem = f"Your settings leave {empty} nothing to show. Draw those runs with `run -m` and `plot`."
            if self._report.path.stem != "index" or not self._report.shown:
                raise UserError(problem)
            print(problem)

    def log(self, command: Callable[[Iterable[str]], str], started: float) -> None:
        """Each figure that waits for no further run becomes a parent run in MLflow."""
        report, root = self._report, self._parts[0].jobs[0].root
        waiting = {figure for (figure, _), reason in self._missing.items() if reason == _NOT_YET}
        names = dict.fromkeys(part.figure for part in self._parts if part.figure not in waiting)
        groups = [
            keep_group(root, f"{name} · {report.suite}", command([name]), shown.summaries, started, self._png(name))
            for name in reversed(names)  # the latest group gets the runs that it shares, and `ui` opens on it
            if (shown := report.shown.get(name))
        ]
        if groups or not waiting:
            mirror(root, groups, _POINTS_IN_MLFLOW)

    def _publish(self, names: Iterable[str], processes: int) -> None:
        new = {name: shown for name in list(names) if (shown := self._shown(name))}
        if not new:
            return
        largest_first = sorted(new, key=lambda name: -sum(map(len, new[name].figure.rows)))
        drawing = Parallel(min(processes, len(new)), return_as="generator")(
            delayed(save_for_report)(new[name].figure, self._png(name).with_suffix("")) for name in largest_first
        )
        is_first = not self._report.shown
        self._report.update(new)
        list(drawing)
        self._report.write(self._missing)
        if is_first and _NOT_YET in self._missing.values():
            tqdm.write(f"The report is at {self._report.path}, and grows as the runs finish.")

    def _shown(self, name: str) -> Shown | None:
        """The figure, from those of its parts that are done."""
        del self._news[name]
        missing = {data: reason for (figure, data), reason in self._missing.items() if figure == name}
        jobs = {
            job.key: job
            for part in self._parts
            if part.figure == name and part.data not in missing
            for job in part.jobs
        }
        results = [load_or_run(job) for job in jobs.values()]
        summaries = list(map(summary_for, results, jobs.values()))
        table = as_table(zip(summaries, (files["curve.csv"] for files in results), strict=True))
        figure = build(name, table, self._x, missing)
        return Shown(figure, table, summaries) if figure else None

    def _png(self, name: str) -> Path:
        return self._report.path.with_name(f"{name}.png")
