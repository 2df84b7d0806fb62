"""A study: many runs under one name. Every command that finishes a sweep, or draws one, does it through `Study`."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.errors import UserError, one_line
from aide_repro.experiment.groups import Listing, keep_group
from aide_repro.experiment.job import stored
from aide_repro.experiment.result import Result
from aide_repro.experiment.run_settings import Settings
from aide_repro.experiment.table import asked_table, results_in, set_apart
from aide_repro.plot.draw import save
from aide_repro.plot.model import Figure
from aide_repro.plot.view import View
from aide_repro.study import batch, closing, page
from aide_repro.study.winners import Winners
from aide_repro.tracking import mirror


@dataclass(frozen=True)
class Study:
    """`command` is the line that makes it again, and `started` when that began, in seconds since 1970."""

    name: str
    results: list[Result]
    command: str = ""
    started: float = field(default_factory=time.time)
    listing: Listing | None = None  # for a figure of ours

    @classmethod
    def run(cls, name: str, jobs: Sequence[Settings], command: str, at_once: int | None = None) -> "Study":
        """Do the runs that the store lacks, `at_once` at a time or else one a core."""
        started = time.time()
        batch.complete(jobs, at_once)
        return cls.from_store(name, jobs, command, started)

    @classmethod
    def from_store(cls, name: str, jobs: Iterable[Settings], command: str, started: float) -> "Study":
        """Of jobs that have all been run."""
        found = [stored(job) for job in {job.key: job for job in jobs}.values()]
        if None in found:
            raise UserError(f"A result of {name} has just left the store. Run the command again.")
        return cls(name, list(filter(None, found)), command, started)

    @classmethod
    def from_folders(cls, folders: Sequence[Path]) -> "Study":
        """Of the finished runs in and below some directories of runs or sweeps."""
        return cls(folders[0].name, [result for folder in folders for result in results_in(folder)])

    @cached_property
    def table(self) -> pd.DataFrame:
        """Its runs' curves, beside their settings as they were asked for."""
        return asked_table(self.results)

    def draw(self, view: Callable[[pd.DataFrame], Figure], stem: Path, width: float | None = None) -> Figure:
        """Write STEM.png, STEM.pdf and the tables of the figure that `view` makes of its table.

        `width` is in inches, for a figure that goes into a paper.
        """
        figure = view(self.table)
        stem.parent.mkdir(parents=True, exist_ok=True)
        save(figure, stem, width)
        return figure

    def report(self, path: Path, x: str | None = None) -> Path | None:
        """Write a page with its figures, tables and settings. Returns the main picture, which is against `x`."""
        return page.write(path, self.name, self.results, self.table, self.command, x)

    def export(self, root: Path) -> Path:
        """Write its runs as the folder of a new sweep in this output_root, which `plot` then takes for the latest."""
        folder = root / "sweeps" / f"{datetime.now():%Y-%m-%d_%H-%M-%S-%f}"  # as Hydra names it
        for number, result in enumerate(self.results):
            (folder / str(number)).mkdir(parents=True)
            result.export(folder / str(number))
        return folder

    def answer(self, folder: Path) -> str:
        """Which method won in each setting, in a few lines. All of that is also written into `folder`."""
        winners = Winners(self.table, self.results)
        winners.write(folder)
        return winners.in_words(folder)

    def log(self, root: Path, picture: Path | None) -> None:
        """Make it a parent run in the MLflow of this output_root."""
        log_studies(root, [(self, picture)])


def log_studies(root: Path, studies: Sequence[tuple[Study, Path | None]], **how: Any) -> None:
    """Several studies with their pictures, at one go. The last gets the runs that they share. `how` is for `mirror`."""
    keys = [
        keep_group(root, each.name, each.command, each.results, each.started, plot, each.listing)
        for each, plot in studies
    ]
    mirror(root, keys, **how)


def finish_sweep(
    name: str, folder: Path, own: list[Path], earlier: Iterable[Path], command: str, started: float
) -> None:
    """Close a sweep that Hydra ran in `folder`: list its `own` jobs, draw them, say which method won, and log it.

    `earlier` are the jobs that another sweep had left there. They stay, but are no longer drawn.
    """
    jobs = {job: Result.from_folder(job) for job in own}
    study = Study(name, list(jobs.values()), command, started)
    set_apart(folder, earlier)
    print(f"\n{closing.jobs(jobs, folder)}\n", flush=True)
    try:
        study.draw(View(closing.first_difference(study.results), x="rounds").figure, folder / "plot")
        picture: Path | None = folder / "plot.png"
        print(f"Their curves are in {picture}", flush=True)
    except (UserError, OSError) as error:
        picture = None
        print(f"They were not drawn. For `aide-repro plot`: {one_line(error)}", flush=True)
    if answer := study.answer(folder):
        print(f"\n{answer}", flush=True)
    roots = [Path(str(result.config["output_root"])).expanduser().absolute() for result in study.results]
    for root in set(roots):
        kept_there = [result for result, its in zip(study.results, roots, strict=True) if its == root]
        replace(study, results=kept_there).log(root, picture)
