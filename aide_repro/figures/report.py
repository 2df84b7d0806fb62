"""index.html: the verdicts and every figure, on one page that works offline."""

import statistics
from collections.abc import Callable, Iterable
from pathlib import Path

import jinja2
import pandas as pd

from aide_repro.figures.claims import CLAIMS, judge
from aide_repro.figures.model import Figure
from aide_repro.figures.standings import standings
from aide_repro.figures.tables import rounds_table


def write_report(
    path: Path,
    suite: str,
    tables: dict[str, pd.DataFrame],
    figures: dict[str, Figure],
    command: Callable[[Iterable[str]], str],
) -> None:
    """`command` gives the line that reruns some figures. Claims whose sweeps are absent are left out."""
    everything = pd.concat([table.drop_duplicates("key") for table in tables.values()])
    ours = standings(tables["subspace"]) if "subspace" in tables else []
    template = jinja2.Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"), autoescape=True)
    page = template.render(
        suite=suite,
        data=everything[everything["loss"] != "quadratic"].drop_duplicates(["data", "n"]).to_dict("records"),
        seeds=everything["seed"].nunique(),
        judgements=[judge(claim, tables) for claim in CLAIMS if tables.keys() >= set(claim.sweeps)],
        figures=[(name, figure, rounds_table(figure)) for name, figure in figures.items()],
        standings=ours,
        median_ratio=statistics.median(each.subspace_dane / each.aide for each in ours) if ours else None,
        command=command,
    )
    path.write_text(page, encoding="utf-8")
