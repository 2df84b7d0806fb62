"""`make figures` with nothing stored and nothing compiled: its time, that to Figures 1 to 8, and its forecast.

`python benchmarks/cold_figures.py OTHER_CHECKOUT [TURNS]` times another checkout and this one by turns.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
_LAST_SECONDS = 10  # in which a forecast is a few seconds off at best, so that a factor says nothing


class Outcome(NamedTuple):
    seconds: float
    processor_seconds: float
    seconds_to_figures_1_to_8: float
    worst_factor_of_the_time_left: float  # from a tenth of the way on


def measure() -> list[tuple[str, float, str, float]]:
    ours = cold_run(ROOT)
    return [
        (
            "make figures: share of its time to Figures 1 to 8",
            ours.seconds_to_figures_1_to_8 / ours.seconds,
            "<=",
            1 / 3,
        ),
        ("make figures: worst factor of the time left", ours.worst_factor_of_the_time_left, "<=", 1.5),
    ]


def cold_run(checkout: Path) -> Outcome:
    """With the checkout's own .venv, in a folder that is deleted afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        command = [checkout / ".venv/bin/python", "-m", "aide_repro", "figures"]
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/numba"}
        worked = _processor_seconds()
        began = time.time()
        lines = []
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            for line in process.stdout:
                lines.append((time.time() - began, line))
        seconds = time.time() - began
        if process.returncode:
            sys.exit("".join(line for _, line in lines[-20:]))
        drawn = [picture.stat().st_mtime - began for picture in Path(folder).glob("paper_figures/demo/fig?.png")]

    announced = [moment for moment, line in lines if "Figures 1 to 8 are ready" in line]
    outcome = Outcome(seconds, _processor_seconds() - worked, max(drawn + announced), _worst_factor(lines, seconds))
    print(f"  {checkout}: {_in_words(outcome)}", flush=True)
    return outcome


def _worst_factor(lines: list[tuple[float, str]], seconds: float) -> float:
    factors = []
    for moment, line in lines:
        said = re.search(r"gone, ([\d:]+) left", line)
        if said and seconds / 10 <= moment <= seconds - _LAST_SECONDS:
            forecast = sum(int(part) * 60**place for place, part in enumerate(reversed(said[1].split(":"))))
            ratio = max(forecast, 1) / (seconds - moment)
            factors.append(max(ratio, 1 / ratio))
    return max(factors, default=float("nan"))


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _in_words(outcome: Outcome) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {value:.3g}" for name, value in outcome._asdict().items())


def _compare(other: Path, turns: int) -> None:
    outcomes = [(cold_run(other), cold_run(ROOT)) for _ in range(turns)]
    whole = median(ours.seconds / theirs.seconds for theirs, ours in outcomes)
    first = median(ours.seconds_to_figures_1_to_8 / theirs.seconds for theirs, ours in outcomes)
    print(f"Of the other's whole time, ours is {whole:.2f}, and that to Figures 1 to 8 is {first:.2f}.")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    _compare(Path(sys.argv[1]).resolve(), int(sys.argv[2]) if sys.argv[2:] else 1)
