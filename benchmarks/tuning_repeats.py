"""Whether a sample of the recorded searches makes the same choices with other processors' instructions.

Counts, so a busy machine does no harm. `python tuning_repeats.py` searches once, and prints how many choices differ.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import SCRATCH, Row

from aide_repro.experiment import pretuned
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.run_settings import Settings
from aide_repro.study.sweeps import Sweeps

PROCESSORS = {"generic": "Nehalem", "haswell": "Haswell"}  # Numba's name, and OpenBLAS's
SAMPLE = {
    "fig6": lambda job: job.source.name == "rcv1_like" and job.method.passes >= 1,
    "fig5": lambda job: job.options.c == 1,
    "fig8": lambda job: job.source.name == "realsim_like" and job.algorithm == "inexact_dane",
    "methods": lambda job: job.source.name == "rcv1_like" and job.algorithm in ("dane_hb", "giant", "disco", "gd"),
}


def measure() -> list[Row]:
    rows = []
    for numba, blas in PROCESSORS.items():
        own = {"NUMBA_CPU_NAME": numba, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(SCRATCH / numba)}
        printed = subprocess.check_output(
            [sys.executable, __file__], env=os.environ | own | {"OPENBLAS_CORETYPE": blas}
        )
        differing, count = map(int, printed.split())
        rows.append((f"of {count} recorded searches, those that choose otherwise under {numba}", differing, "<=", 0))
    return rows


def _differences(folder: Path) -> list[bool]:
    sweeps = Sweeps(["suite=demo", f"output_root={folder}"])
    jobs = [job for name, wanted in SAMPLE.items() for job in sweeps.jobs(name) if wanted(job)]
    records = [job.record.params for job in jobs]
    pretuned.FOLDER = folder  # so that nothing is found there, and each search is made anew
    found = [load_or_run(Settings(job.config)).summary["params"] for job in jobs]
    return [not record.items() <= params.items() for record, params in zip(records, found, strict=True)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        differences = _differences(Path(scratch))
    print(sum(differences), len(differences))
