"""What our report and a study's have in common: their templates, their list of runs, and the care of their folder."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import jinja2

from aide_repro.experiment.result import Result
from aide_repro.experiment.store import to_json, write_whole
from aide_repro.files import digest
from aide_repro.solver.tuner import CHECKING_SEED

_WRITTEN = ".written.json"  # in a report's folder: the digest of each file that was written for each figure or study
_FRONT_PAGES = ("index", "selection")
_REPORT_MARK = re.compile(r'<meta name="report" content="([\w-]+)">')  # on our pages, it names their front page
_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("aide_repro"), autoescape=True)


def render(template: str, **values: Any) -> bytes:
    """Fill one of the package's templates/. Users' text stays text."""
    return _TEMPLATES.get_template(template).render(**values).encode()


def choices(results: Sequence[Result], name: Callable[[Result], str]) -> list[tuple[str, list[Result]]]:
    """Each run's name, with the results of all its seeds. Seeds that were tuned to other values are listed apart."""
    found: dict[str, dict[str, list[Result]]] = {}
    for each in results:
        found.setdefault(repr(each.asked | {"seed": 0}), {}).setdefault(str(each.tuning), []).append(each)
    return [
        (name(runs[0]) + (f" (seed {_seeds(runs)})" if len(same) > 1 else ""), runs)
        for same in found.values()
        for runs in same.values()
    ]


def tuning_notes(runs: Sequence[Result]) -> str:
    """What the tuner has noted on any of these seeds."""
    found = [note for each in runs for note in each.tuning.notes]
    if diverged := [each for each in runs if each.status == "diverged" and not each.tuning.params]:
        found.append(f"It diverges on seed {_seeds(diverged)}.")  # of a tuned run, the tuner has said so
    seeds: dict[str, set[str]] = {}  # a note that differs only in its seed is given once, with all those seeds
    for note in found:
        text, *seed = re.split(rf" on (?:seed )?(\d+|{CHECKING_SEED})\.$", note)
        seeds.setdefault(text, set()).update(seed[:1])
    return " ".join(f"{text} on {_named(own)}." if own else text for text, own in seeds.items())


def pages_in(folder: Path) -> dict[Path, str]:
    """Each page of a report in this folder, with the name of that report's front page."""
    found = {}
    for page in folder.glob("*.html"):
        with suppress(OSError, UnicodeError):
            if mark := _REPORT_MARK.search(page.read_text(encoding="utf-8")):
                found[page] = mark[1]
            elif page.stem in _FRONT_PAGES:  # a study's, or an earlier release's
                found[page] = page.stem
    return found


def make_way(page: Path, stems: Collection[str]) -> None:
    """Call this before drawing figures for `page`. Another report that shows some of them gets copies of its own."""
    for other, report in pages_in(page.parent).items():
        if report != page.stem:
            _copy_aside(other, stems, f"{report}_files")


def _copy_aside(page: Path, stems: Collection[str], aside: str) -> None:
    """Copy these figures' files that the page links to into the folder `aside`, and link to the copies."""
    before = text = page.read_text(encoding="utf-8")
    for link in set(re.findall(r'(?:href|src)="([^"/#]+)"', text)):
        file = page.with_name(unquote(link))
        figure = re.sub(r"(_gaps|_table)?\..*", "", file.name)
        if figure in stems and file.suffix != ".html" and file.is_file():
            (page.parent / aside).mkdir(exist_ok=True)
            (page.parent / aside / file.name).write_bytes(file.read_bytes())
            text = text.replace(f'="{link}"', f'="{aside}/{quote(file.name)}"')
    if text != before:
        write_whole(page, text.encode())


def forget_stale(folder: Path, owner: str, written: Iterable[Path]) -> None:
    """Delete what was written for this figure or study earlier and not now, unless the user has changed it since."""
    try:
        owners = dict(json.loads((folder / _WRITTEN).read_bytes()))
    except (OSError, ValueError, TypeError):
        owners = {}
    now = {file.name: digest(file) for file in written}
    for name, stamp in owners.get(owner, {}).items():
        if name not in now and (file := folder / Path(name).name).is_file() and digest(file) == stamp:
            file.unlink()
    write_whole(folder / _WRITTEN, to_json(owners | {owner: now}))


def _named(seeds: set[str]) -> str:
    """Such as "seed 1, 3 and a seed that checked them"."""
    numbers = ", ".join(sorted(seeds - {CHECKING_SEED}, key=int))
    return " and ".join([f"seed {numbers}"] * bool(numbers) + [CHECKING_SEED] * (CHECKING_SEED in seeds))


def _seeds(runs: Sequence[Result]) -> str:
    return ", ".join(str(each.asked["seed"]) for each in runs)
