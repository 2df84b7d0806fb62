"""`aide-repro figures`: run what the sweeps lack, then draw the figures and write the report.

The sweeps are ours, or else one study: a user's own file in the sweeps/ of --config-dir.
"""

import argparse
import contextlib
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from aide_repro.checks import one_of, whole
from aide_repro.errors import UserError

if TYPE_CHECKING:
    from aide_repro.experiment.run_settings import Settings

_PLACES = ("data_dir=", "output_root=")
AXIS_HELP = (
    "iteration (default), rounds, bytes, bytes_up, bits_up, bytes_down, wire_bytes, passes, seconds, "
    "or modelled time: cluster, cloud, wan, or your own round trip and rate, such as 10ms,100Mbit"
)


def main(arguments: list[str]) -> None:
    """Parse the arguments into jobs, and hand them to a `Study` or to the suite."""
    from aide_repro.cli.config_errors import refuse_settings_as_flags

    parser = make_parser()
    refuse_settings_as_flags(parser, arguments)
    given = parser.parse_intermixed_args(arguments)
    given.jobs = None if given.jobs is None else whole("--jobs", given.jobs)

    given.config_dir = given.config_dir and given.config_dir.expanduser()
    for word in [word for word in given.what if word.startswith("suite=")]:  # as `run` spells it
        given.data = word.removeprefix("suite=")
        given.what.remove(word)

    from aide_repro.cluster.threads import cores
    from aide_repro.study.warm_up import collect_garbage_seldom, compiling_meanwhile

    collect_garbage_seldom()
    wants_all = all("=" in word for word in given.what)
    has_a_spare_core = cores() > 1 and given.jobs != 1
    with compiling_meanwhile() if wants_all and has_a_spare_core else contextlib.nullcontext():
        from aide_repro.experiment import unused
        from aide_repro.paper.report.pages import Report, front_page
        from aide_repro.paper.report.suite import run_suite
        from aide_repro.plot.wording import checked_axis
        from aide_repro.study.estimate import describe
        from aide_repro.study.study import Study

        checked_axis(given.x or "iteration")
        asked, name = _asked(given)
        if name and given.skip:
            raise UserError(
                "--skip is for the paper's data sets in our own figures. Take the data out of your study's file."
            )
        jobs = {name: _study_jobs(name, given)} if name else _jobs(asked, given)

    out = (given.out or Path("paper_figures") / (name or given.data)).expanduser()
    out.mkdir(parents=True, exist_ok=True)
    (out / ".writable").touch()  # better to fail now than after the runs
    (out / ".writable").unlink()

    every = [job for sweep in jobs.values() for job in sweep]
    for warning in unused.worded(unused.of_sweep(every, [word for word in given.what if "=" in word])):
        print(f"Warning: {warning}")
    page = out / front_page(asked)
    if name:
        print(describe(every, given.jobs), flush=True)
        study = Study.run(name, every, _command(given, [name]), given.jobs)
        folder = study.export(every[0].root)
        study.log(every[0].root, study.report(page, given.x))
        print(*filter(None, [study.answer(folder), f"The runs are in {folder}, for `aide-repro plot`."]), sep="\n")
    else:
        report = Report(page, given.data, lambda names: _command(given, [each.removeprefix("fig") for each in names]))
        run_suite(jobs, report, given.x or "iteration", given.skip, given.jobs)
    print(f"The figures are in {out}. Open {page}")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("aide-repro figures", description="Redraw the figures and judge the claims.")
    parser.add_argument(
        "what",
        nargs="*",
        help="figures (1 to 8, or a name in sweeps/) or a study, and key=value settings for their runs. "
        "The theorems' figures take those only if you name them",
    )
    parser.add_argument("--data", default="demo", help="the suite: demo (default), subsets, paper, or your own")
    parser.add_argument("--out", type=Path, help="default: paper_figures/SUITE, or paper_figures/STUDY")
    parser.add_argument(
        "--x",
        help=f"{AXIS_HELP}. A study's default is its budget. The theorems' figures and networks keep their own axes, "
        "and in methods it applies to the curves of the leading methods",
    )
    parser.add_argument(
        "--seeds",
        default=1,
        help="tune on one, and show the median and range of the others. "
        "The figure best_step tunes on each, and the theorems' figures have one",
    )
    parser.add_argument(
        "--config-dir", type=Path, help="a folder with your own sweeps/, algorithm/, dataset/ or suite/"
    )
    parser.add_argument(
        "--jobs",
        help="runs at a time; default: one a core, as far as the memory and any limits of Docker or Slurm allow",
    )
    parser.add_argument(
        "--skip",
        action="append",
        default=[],
        metavar="DATA",
        help="leave out rcv1, covtype, realsim or url, in whatever form the suite has it; repeatable",
    )
    return parser


def _asked(given: argparse.Namespace) -> tuple[list[str], str | None]:
    """The figures of ours that were named, or else the user's study."""
    from aide_repro.paper.catalogue import FIGURES
    from aide_repro.study.sweeps import find_study

    for word in given.what:
        if word.lstrip("+~").startswith(("hydra.", "hydra/", "sweeps=")):
            raise UserError(f"{word} is for `run`. Here, name the sweep by itself, and use --jobs and --out.")
    names, short = (
        [word for word in given.what if "=" not in word],
        {name.removeprefix("fig"): name for name in FIGURES},
    )
    if study := find_study(names, given.config_dir, [*short, *FIGURES]):
        return [], study
    return [short[one_of("figure", word.removeprefix("fig"), short)] for word in names], None


def _study_jobs(name: str, given: argparse.Namespace) -> list["Settings"]:
    from aide_repro.cli.config_errors import explained
    from aide_repro.study.sweeps import Sweeps, on_seeds
    from hydra_plugins.aide_repro_sweeper import as_override

    overrides, seeds = [word for word in given.what if "=" in word], whole("--seeds", given.seeds)
    suite = [f"suite={given.data}"] if given.data != "demo" else []  # the file may choose one of its own
    with explained():
        return on_seeds(
            Sweeps([as_override("sweeps", name), *suite, *overrides], given.config_dir).chosen_jobs(), seeds
        )


def _command(given: argparse.Namespace, names: Iterable[str]) -> str:
    """The line that reruns some figures. Where the results lie on this machine is nothing to the reader."""
    words = ["aide-repro", "figures", *names]
    for flag, value, usual in (
        ("--data", given.data, "demo"),
        ("--seeds", given.seeds, 1),
        ("--x", given.x, None),
        ("--config-dir", given.config_dir, None),
    ):
        words += [flag, str(value)] if str(value) != str(usual) else []
    words += [word for name in given.skip for word in ("--skip", name)]
    return shlex.join(words + [w for w in given.what if "=" in w and not w.startswith((*_PLACES, "retune="))])


def _jobs(asked: list[str], given: argparse.Namespace) -> dict[str, list["Settings"]]:
    from aide_repro.cli.config_errors import explained
    from aide_repro.paper.catalogue import BY_DEFAULT, FIGURES
    from aide_repro.study.sweeps import Sweeps, on_seeds

    overrides = [word for word in given.what if "=" in word]
    seeds = whole("--seeds", given.seeds)
    jobs = {}
    with explained():
        sweeps = Sweeps([f"suite={given.data}", *overrides], given.config_dir)
        # The theorems' problems are fitted to them, and take other settings only when asked for by name.
        fixed = sweeps if asked else Sweeps([word for word in overrides if word.startswith(_PLACES)])
        for name in asked or BY_DEFAULT:
            entry = FIGURES[name]
            if entry.page.fixed_problems:
                jobs[name] = fixed.jobs(name)
            else:
                jobs[name] = on_seeds(sweeps.jobs(name), seeds, borrowing=not entry.tunes_each_seed)
    return jobs
