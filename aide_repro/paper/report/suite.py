"""Running a suite: all the paper's figures on one choice of data. Each figure is a study with a view of its own.

The paper's own figures come first, and the report is renewed while the runs come in.

The other figures follow, the cheapest first. url comes last, and is not even downloaded until the rest is drawn,
with its missing panels marked. If not even one run on a data set fits the memory, the command says so at the start
and does the rest. With `--jobs` it tries that set all the same.

A suite of your own is a file `suite/NAME.yaml` in `--config-dir`, like conf/suite/demo.yaml. The report knows data
sets by their names:

- A claim that singles out a data set applies to names that start with `covtype`, `rcv1` or `realsim`.
- Generated data, and names that end in `_sample` or `_subset`, are shown but count towards no verdict. Our
  `rcv1_subset` does count, since it is of the paper's size.
- The figure `scaling` uses the suite's entry `covtype_scaled`, or else `covtype_sample`.
- The figure `methods` adds the suite's entry `held_out`, if there is one. That data set must have few enough columns
  for Newton's method.
"""

import gzip
import sys
import time
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed
from tqdm import tqdm

from aide_repro.checks import one_of
from aide_repro.cluster.limits import memory
from aide_repro.cluster.threads import cores
from aide_repro.errors import UserError
from aide_repro.experiment.groups import Listing
from aide_repro.experiment.job import stored
from aide_repro.experiment.run_settings import Settings
from aide_repro.paper.catalogue import FIGURES, build, title
from aide_repro.paper.entries import PAPER
from aide_repro.paper.report.pages import Report, Shown
from aide_repro.plot.draw import save
from aide_repro.plot.model import Figure
from aide_repro.study import estimate
from aide_repro.study.batch import stored_keys
from aide_repro.study.reporting import forget_stale, make_way, pages_in
from aide_repro.study.study import Study, log_studies

ROLES = ("rcv1", "covtype", "realsim", "url")  # the paper's data sets, for each of which a suite names one of ours
_NOT_YET = "not run yet"
_PATIENCE = 300  # seconds for which new panels wait, in case the rest of their figure is about to follow
_RENEW_EVERY = 40  # seconds; each time, claims are judged and all the pages are written, which takes a few
_POINTS_IN_MLFLOW = 30  # of a curve; with all of them, hundreds of runs would take minutes and 100 MB


class Part(NamedTuple):
    """The runs of one figure on one data set."""

    figure: str
    data: str
    jobs: list[Settings]

    @property
    def is_the_papers(self) -> bool:
        """Whether it belongs to Figures 1 to 8."""
        return FIGURES[self.figure].page == PAPER


def run_suite(
    jobs: dict[str, list[Settings]], report: Report, x: str, skip: Collection[str], at_once: int | None
) -> None:
    """Run the `jobs` of each figure, draw it against the cost `x`, and write the report.

    `skip` names the paper's data sets to leave out, and `at_once` is how many runs go at a time.
    """
    parts = parts_of(jobs)
    left_out = {(part.figure, part.data): "skipped" for part in skipped(parts, skip)}
    large = too_large([part for part in parts if (part.figure, part.data) not in left_out])
    for data, own in estimate.by_data([job for part in large for job in part.jobs]).items():
        outcome = "It is tried, since you gave --jobs" if at_once else "It is left out; --jobs 1 would try it"
        need = estimate.least_memory(own)
        print(f"{data} needs about {need / 1e9:.1f} GB of memory, and there are {memory() / 1e9:.1f}. {outcome}.")
    left_out |= {(part.figure, part.data): "too large for the memory" for part in large if not at_once}
    in_order = stages([part for part in parts if (part.figure, part.data) not in left_out])
    print(estimate.describe([job for stage in in_order for part in stage for job in part.jobs], at_once), flush=True)

    publication = Publication(parts, left_out, report, x)
    for stage in in_order:
        publication.run(stage, at_once)
    publication.check()


def parts_of(jobs: dict[str, list[Settings]]) -> list[Part]:
    """In the order of the figures' own panels."""
    return [
        Part(figure, data, [job for job in sweep if job.caption == data])
        for figure, sweep in jobs.items()
        for data in dict.fromkeys(job.caption for job in sweep)
    ]


def skipped(parts: list[Part], roles: Collection[str]) -> list[Part]:
    """The parts on these of the paper's data sets: on what the suite takes for one, or on any other form of it."""
    roles = [one_of("data set to skip", role.replace("real-sim", "realsim"), ROLES) for role in roles]

    def is_skipped(job: Settings) -> bool:
        name = job.config["dataset"]["name"]
        return any(name == job.config["suite"].get(role) or name.partition("_")[0] == role for role in roles)

    return [part for part in parts if not FIGURES[part.figure].page.fixed_problems and is_skipped(part.jobs[0])]


def too_large(parts: list[Part]) -> list[Part]:
    """The parts that still need a run which does not fit the memory, even by itself."""
    return [part for part in parts if estimate.least_memory(part.jobs) > memory() and not _is_stored(part)]


def stages(parts: list[Part]) -> list[list[Part]]:
    """Figures 1 to 8 come before the others, a cheap figure before a dear one, and so for the data sets of a figure.

    A huge data set is a stage of its own, unless its runs are stored. So nothing waits for its download, and only its
    own runs are held to the few workers that its memory allows.
    """
    if not parts:
        raise UserError("Every data set of these figures is skipped or too large. Name other figures.")
    costs: dict[str, dict[str, float]] = {}
    for part in parts:
        costs.setdefault(part.figure, {})[part.data] = sum(map(estimate.seconds, part.jobs))

    def turn(part: Part) -> tuple[bool, float, str, float]:
        own = costs[part.figure]
        return not part.is_the_papers, sum(own.values()), part.figure, own[part.data]

    ordered = sorted(parts, key=turn)
    late = [part for part in ordered if estimate.is_huge(part.jobs[0]) and not _is_stored(part)]
    return [stage for stage in ([part for part in ordered if part not in late], late) if stage]


def _is_stored(part: Part) -> bool:
    return all(estimate.is_at_hand(job) and stored(job) for job in part.jobs)


class Publication:
    """Keeps the figures and the report up to date. `left_out` says why a (figure, data set) is not to be run."""

    def __init__(self, parts: list[Part], left_out: dict[tuple[str, str], str], report: Report, x: str) -> None:
        self._parts = parts
        self._report = report
        self._x = x
        self._missing = {(part.figure, part.data): _NOT_YET for part in parts} | left_out
        self._news: dict[str, float] = {}  # since when a figure has had runs that it does not show
        self._drawn: dict[str, Shown] = {}  # the figures that the pages do not show yet
        self._next_renewal = 0.0
        self._unlogged: set[str] = set()
        self._failures: list[str] = []
        self._started = time.time()

    def run(self, stage: list[Part], at_once: int | None) -> None:
        """Do these runs, and draw each figure as soon as it has all of its own."""
        waiting = [(part, {job.key for job in part.jobs}) for part in stage]
        papers = [part for part in stage if part.is_the_papers]
        awaited = {part.figure for part in papers}
        try:
            for done in stored_keys([part.jobs for part in stage], at_once, len(papers)):
                for part, keys in waiting:
                    if keys <= done and self._missing.pop((part.figure, part.data), ""):
                        self._news.setdefault(part.figure, time.monotonic())
                unfinished = {part.figure for part, keys in waiting if not keys <= done}
                if not unfinished:
                    continue  # the rest is drawn below, on all the cores
                self._draw(self._due(unfinished, awaited), processes=1)
                if awaited and not awaited & unfinished:
                    self._renew()
                    self._announce(awaited)
                    awaited = set()
                elif self._drawn and (time.monotonic() > self._next_renewal or len(unfinished) == 1):
                    self._renew()
                if not awaited and not self._drawn:
                    self._log()  # while the workers are busy
        except UserError as failure:  # it must not stop a later stage
            self._failures.append(str(failure))
            self._missing |= {place: "failed" for part in stage if (place := (part.figure, part.data)) in self._missing}
            self._news |= {part.figure: 0 for part in stage if part.figure in self._report.shown | self._drawn}
        self._draw(self._news, at_once or cores())
        self._renew()
        self._log()

    def check(self) -> None:
        """At the end. A whole suite may lack a figure, but one that was asked for by name must be there."""
        if self._failures:
            raise UserError("\n".join(self._failures))
        with_runs = (part.figure for part in self._parts if (part.figure, part.data) not in self._missing)
        if empty := ", ".join(name for name in dict.fromkeys(with_runs) if name not in self._report.shown):
            problem = f"Your settings leave {empty} nothing to show. Draw those runs with `run -m` and `plot`."
            if not self._report.is_whole or not self._report.shown:
                raise UserError(problem)
            print(problem)

    def _log(self) -> None:
        """Each figure that waits for no further run becomes a parent run in MLflow, once."""
        waiting = {figure for (figure, _), reason in self._missing.items() if reason == _NOT_YET}
        due = [name for name in dict.fromkeys(part.figure for part in self._parts) if name in self._unlogged - waiting]
        if due or not waiting:
            studies = [(self._report.shown[name].study, self._png(name)) for name in reversed(due)]
            log_studies(self._parts[0].jobs[0].root, studies, most_points=_POINTS_IN_MLFLOW, alone=bool(waiting))
        self._unlogged -= {*due}

    def _due(self, unfinished: set[str], awaited: set[str]) -> set[str]:
        """The figures to draw now. While some of the paper's are `awaited`, the others leave them the processor."""
        overdue = {name for name, since in self._news.items() if time.monotonic() > since + _PATIENCE}
        due = (self._news.keys() - unfinished) | overdue
        return due & awaited if awaited else due

    def _draw(self, names: Iterable[str], processes: int) -> None:
        names = list(names)
        new = {name: shown for name in names if (shown := self._shown(name))}
        self._news = {name: since for name, since in self._news.items() if name not in names}
        if not new:
            return
        page = self._report.path
        make_way(page, new)
        if not (self._report.shown or self._drawn):  # an earlier command's pages must not show the new pictures
            for earlier, report in pages_in(page.parent).items():
                if report == page.stem:
                    earlier.unlink()
        largest_first = sorted(new, key=lambda name: -sum(map(len, new[name].figure.rows)))
        drawing = Parallel(min(processes, len(new)), return_as="generator")(
            delayed(_save)(new[name].figure, page.parent / name) for name in largest_first
        )
        for name, files in zip(largest_first, list(drawing), strict=True):
            forget_stale(page.parent, name, files)
        self._drawn |= new
        if new.keys() & self._report.shown:  # the pages have the size and the panels of its earlier picture
            self._next_renewal = 0

    def _renew(self) -> None:
        """Judge the claims on the figures that were drawn since the last time, and write the pages."""
        is_first = not self._report.shown
        self._report.update(self._drawn)
        self._unlogged |= self._drawn.keys()
        self._drawn = {}
        if not self._report.shown:
            return
        self._report.write(self._missing)
        self._next_renewal = time.monotonic() + _RENEW_EVERY
        if is_first and _NOT_YET in self._missing.values():
            _say(f"The report is at {self._report.path}, and grows as the runs finish.")

    def _announce(self, names: set[str]) -> None:
        """Say that these figures of the paper are ready, and what they lack."""
        if not names <= self._report.shown.keys():
            return
        lacking = dict.fromkeys(data for figure, data in self._missing if figure in names)
        subject = "Figures 1 to 8 are" if self._report.is_whole else "The paper's figures are"
        exception = f", without {' and '.join(lacking)}" if lacking else ""
        _say(f"{subject} ready{exception}. Open {self._report.path} while the other runs go on.")

    def _shown(self, name: str) -> Shown | None:
        """The figure, from those of its parts that are done."""
        missing = {data: reason for (figure, data), reason in self._missing.items() if figure == name}
        jobs = [job for part in self._parts if part.figure == name and part.data not in missing for job in part.jobs]
        study = Study.from_store(f"{name} · {self._report.suite}", jobs, self._report.command([name]), self._started)
        figure = build(name, study.table, self._x, missing)
        if not figure:
            return None
        listing = Listing(title(name, study.table), self._report.suite, list(FIGURES).index(name))
        return Shown(figure, replace(study, listing=listing))

    def _png(self, name: str) -> Path:
        return self._report.path.with_name(f"{name}.png")


def _say(text: str) -> None:
    """Above the progress bar, and at once even into a log file."""
    tqdm.write(text)
    sys.stdout.flush()


def _save(figure: Figure, stem: Path) -> list[Path]:
    """The report links to a compressed copy of the points, which is small enough to be published with it."""
    files, packed = save(figure, stem), Path(f"{stem}.csv.gz")
    packed.write_bytes(gzip.compress(Path(f"{stem}.csv").read_bytes(), compresslevel=6, mtime=0))
    return [*files, packed]
