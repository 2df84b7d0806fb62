"""A study: a user's own sweep file, which `aide-repro figures` runs as it runs ours."""

import shlex
from collections.abc import Collection
from datetime import datetime
from glob import escape
from pathlib import Path
from typing import TYPE_CHECKING

from aide_repro.errors import UserError, unknown
from aide_repro.paths import CONF

if TYPE_CHECKING:
    from aide_repro.experiment.run_settings import Settings


def find_study(names: list[str], config_dir: Path | None, ours: Collection[str]) -> str | None:
    """The study that was named, or None if the names are left to be those of our own figures."""
    if config_dir and not config_dir.is_dir():
        raise UserError(f"--config-dir {config_dir} is no folder. Name the one that holds sweeps/ or suite/.")
    files = {path.stem: path for path in config_dir.glob("sweeps/*.[yY]*[lL]")} if config_dir else {}
    for name in names:
        our_file = CONF / "sweeps" / f"{name}.yaml"
        if name in files and our_file.is_file() and our_file.read_bytes() != files[name].read_bytes():
            raise UserError(f"Our figure '{name}' hides {files[name]}. Give your file another name.")
        if name in files and not our_file.is_file():
            if len(names) > 1:
                raise UserError(f"The study '{name}' gets a report of its own. Name it alone.")
            return name
        stem = Path(name).stem
        nearby = [path for up in ("", "*/") for path in Path().glob(f"{up}sweeps/{escape(stem)}.yaml")]
        if name not in ours and nearby:
            folder = shlex.quote(str(nearby[0].parents[1]))
            raise UserError(f"To run {nearby[0]}, write: aide-repro figures {stem} --config-dir {folder}")
        if name not in ours and files:
            raise unknown("study", name, files)
    return None


def publish_study(name: str, jobs: list["Settings"], page: Path, x: str | None, command: str, started: float) -> None:
    """Draw the finished runs and write the report. They also become the latest sweep, which `plot` then draws."""
    from aide_repro.experiment.groups import keep_group
    from aide_repro.experiment.job import load_or_run
    from aide_repro.experiment.result import export
    from aide_repro.experiment.table import asked_table, runs_in
    from aide_repro.plot.draw import save
    from aide_repro.plot.searches import searches
    from aide_repro.study.page import cautions, study_figures, write_study
    from aide_repro.tracking import mirror

    root = jobs[0].root
    folder = root / "sweeps" / f"{datetime.now():%Y-%m-%d_%H-%M-%S-%f}"  # as Hydra names it
    for number, job in enumerate(jobs):
        (folder / str(number)).mkdir(parents=True)
        export(load_or_run(job), job, folder / str(number))
    runs = runs_in(folder)
    table, summaries = asked_table(runs), [summary for summary, _ in runs]
    figures = study_figures(name, table, x)
    try:
        figures[f"{name}_tuning"] = searches(summaries)
    except UserError as error:  # nothing was tuned, or too much for one picture
        print(f"The report shows no searches. For `aide-repro plot --tuning`: {error}")
    for stem, figure in figures.items():
        save(figure, page.parent / stem)
    write_study(page, name, figures, table, summaries, command)
    mirror(root, [keep_group(root, name, command, summaries, started, page.with_name(f"{name}.png"))])
    for caution in cautions(table):
        print(f"Note: {caution}")
    print(f"The runs are in {folder}, for `aide-repro plot`.")
