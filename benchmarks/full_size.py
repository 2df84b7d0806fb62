"""A generated file of url's shape, through the ordinary command. It needs 7 GB of disk for a while."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import SCRATCH, Row
from url_shaped import write

ROWS = 2_396_130
ITERATIONS = 3


def measure() -> list[Row]:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    tenth, whole = _at_size(ROWS // 10), _at_size(ROWS)
    rows: list[Row] = []
    for nodes, (memory, iteration) in whole.items():
        rows.append((f"url's shape, {nodes} nodes: peak GB", memory, "<=", 8))
        rows.append(
            (
                f"url's shape, {nodes} nodes: time per non-zero ÷ that at a tenth",
                iteration / 10 / tenth[nodes][1],
                "<=",
                2,
            )
        )
    return rows


def _at_size(rows: int) -> dict[int, tuple[float, float]]:
    """By the number of nodes: peak GB, and seconds an iteration. The first run also reads the file and finds f*."""
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        write(Path(folder, "url_shaped.svm"), rows)
        return {nodes: _run(folder, rows, nodes) for nodes in (8, 64)}


def _run(folder: str, rows: int, nodes: int) -> tuple[float, float]:
    settings = f"algorithm=inexact_dane algorithm.step=0.5 nodes={nodes} iterations={ITERATIONS} threads=1"
    line = f"-m aide_repro run dataset=file dataset.path=url_shaped.svm hydra.run.dir=run {settings}"
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *line.split()], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The run failed.")
    summary = json.loads(Path(folder, "run", "summary.json").read_text())
    memory, iteration = usage.ru_maxrss * 1024 / 1e9, summary["final"]["seconds"] / ITERATIONS
    print(
        f"  {rows:,} rows, {nodes} nodes: {time.perf_counter() - began:.0f} s in all, {iteration:.2f} s an iteration, "
        f"{memory:.2f} GB, f* to {summary['f_star_error']:.0e}, suboptimality {summary['final']['suboptimality']:.1e}",
        flush=True,
    )
    return memory, iteration
