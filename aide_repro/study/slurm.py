"""What users must be told when a sweep runs as a Slurm job array, through Hydra's launcher and its library submitit."""

import re
import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from omegaconf import DictConfig

from aide_repro.ending import if_cut_short
from aide_repro.errors import UserError


def is_from_submitit(error: BaseException) -> bool:
    """On Slurm's warning signal, submitit raises in the midst of our job: SystemExit if it has requeued the job."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return str(frame.f_globals.get("__name__")).startswith("submitit.")


def out_of_time(folder: str) -> UserError:
    """The failure of a job that submitit has stopped, and has not requeued."""
    remedy = "Raise hydra.launcher.timeout_min"
    if Path(folder, "latest_weights.npy").exists():
        remedy += f", or go on from its weights as {Path(folder, 'run.log')} says"
    return UserError(f"Slurm's time limit stopped it. {remedy}.")


@contextmanager
def naming_jobs_left_behind(launcher: DictConfig) -> Iterator[None]:
    """The jobs that are submitted inside outlive this command. If it is cut short, say how to cancel them."""
    if not launcher._target_.endswith("SlurmLauncher"):
        yield
        return
    folder = Path(launcher.submitit_folder.partition("%")[0])  # what follows stands for each job's id
    earlier = _submitted(folder)

    def name_them() -> None:
        if ids := " ".join(sorted(_submitted(folder) - earlier)):
            print(f"Slurm goes on with any jobs that are left. To end them, run: scancel {ids}", file=sys.stderr)

    with if_cut_short(name_them):
        yield


def refusal(error: Exception, jobs: int) -> UserError | None:
    """If sbatch did not take an array of so many jobs, the error for that. Trying again would not help."""
    causes = re.findall(r"^sbatch: error: (?:Batch job submission failed: )?(.*)", str(error), re.MULTILINE)
    if not causes:
        return None
    cause = "; ".join(causes)
    most = _max_array_size()
    if most and jobs > most:
        return UserError(f"Slurm takes at most {most:,} jobs in an array. Add hydra.sweeper.max_batch_size={most}")
    if "MaxSubmit" in cause:
        return UserError(f"Slurm refuses so many jobs at once ({cause}). Set hydra.sweeper.max_batch_size to fewer.")
    return UserError(f"Slurm refuses the jobs ({cause}). Change the settings under hydra.launcher to suit your site.")


def _submitted(folder: Path) -> set[str]:
    """The ids of the arrays and jobs, after which submitit names their scripts."""
    names = (script.name.partition("_")[0] for script in folder.rglob("*_submission.sh"))
    return {name for name in names if name.isdecimal()}


def _max_array_size() -> int | None:
    with suppress(OSError):
        config = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True).stdout
        if match := re.search(r"^MaxArraySize\s*=\s*(\d+)", config, re.MULTILINE):
            return int(match[1])
    return None
