"""What Docker or Slurm allows this process, which may be a small part of the machine."""

import contextlib
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from aide_repro.errors import UserError

_PROC = Path("/proc/self")


def require_posix() -> None:
    """Refuse to run on Windows."""
    if sys.platform == "win32":
        raise UserError("aide-repro needs Linux or macOS. On Windows, run it inside WSL (`wsl --install`).")


def memory() -> float:
    """In bytes."""
    limits: list[float] = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(2**20 * min(_slurm("MEM_PER_NODE"), _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE")))
    for group in _control_groups("memory"):
        limits += _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes")
    return min(limits)


def processor_quota() -> float:
    """In cores, and infinite where there is none."""
    limits = [_slurm("CPUS_ON_NODE")]
    for group in _control_groups("cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                limits.append(math.ceil(quota / period))
    return min(limits)


def _slurm(name: str) -> float:
    """Not every site enforces a job's share with control groups. 0 means the whole node."""
    text = os.environ.get(f"SLURM_{name}", "")
    return (text.isdecimal() and int(text)) or math.inf


def _numbers(group: Path, *files: str) -> list[int]:
    """No limit is written as "max" or -1, and so left out."""
    words: list[str] = []
    for name in files:
        with contextlib.suppress(OSError):
            words += (group / name).read_text().split()
    return [int(word) for word in words if word.isdecimal()]


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's groups, of version 1 or 2, and those above them: Slurm puts its limits on the job's."""
    try:
        groups, mounts = ((_PROC / name).read_text(errors="replace").splitlines() for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    own = {name: Path(path) for _, names, path in (line.split(":", 2) for line in groups) for name in names.split(",")}
    for line in mounts:
        _, _, _, shown, mount, *_, kind, _, options = line.split(" ")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
            group = own.get("" if kind == "cgroup2" else controller, Path("/"))
            below = group.relative_to(shown) if group.is_relative_to(shown) else Path()  # a container sees its own
            yield from (mount / each for each in (below, *below.parents))
