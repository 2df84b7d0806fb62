"""Plans keep within what Docker and Slurm allow, on made-up control groups."""

import os

import pytest

from aide_repro.cluster import limits, threads
from aide_repro.study import estimate

GB = 2**30
JOB = "slurm/job_7"


@pytest.fixture
def host(tmp_path, monkeypatch):
    """64 cores and 512 GB, with the control groups that the test describes."""
    monkeypatch.setattr(limits, "_PROC", tmp_path)
    monkeypatch.setattr(threads, "allowed_cores", lambda: list(range(64)))
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 512 * GB // 4096}.get)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)

    def describe(groups, shown, files):
        mounts = {"v2": "cgroup2 cgroup2 rw", "mem": "cgroup cgroup rw,memory", "cpu": "cgroup cgroup rw,cpu,cpuacct"}
        lines = [f"3 2 0:3 {shown} {tmp_path / name} rw shared:4 - {kind}" for name, kind in mounts.items()]
        files = files | {"cgroup": groups, "mountinfo": "\n".join(["2 1 0:2 / / rw - tmpfs  rw", *lines])}
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return describe


@pytest.mark.parametrize(
    ("groups", "shown", "files", "cores", "memory"),
    [
        ("0::/", "/", {"v2/memory.max": "max", "v2/cpu.max": "max 100000"}, 64, 512),
        ("0::/", "/", {"v2/memory.max": 8 * GB, "v2/cpu.max": "150000 100000"}, 2, 8),
        (f"0::/{JOB}/step", "/", {f"v2/{JOB}/memory.max": 16 * GB, f"v2/{JOB}/step/memory.max": "max"}, 64, 16),
        (f"4:memory:/{JOB}/step\n0::/", "/", {f"mem/{JOB}/memory.limit_in_bytes": 16 * GB}, 64, 16),
        (
            "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a",
            "/docker/a",
            {"mem/memory.limit_in_bytes": 4 * GB, "cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000},
            3,
            4,
        ),
        ("2:cpu,cpuacct:/", "/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64, 512),
    ],
    ids=["no limit", "docker", "slurm", "slurm v1", "docker v1", "no limit v1"],
)
def test_control_groups(host, groups, shown, files, cores, memory):
    host(groups, shown, files)
    assert (threads.cores(), limits.memory()) == (cores, memory * GB)


@pytest.mark.parametrize(("name", "megabytes", "memory"), [("NODE", 16384, 16), ("CPU", 2048, 8), ("NODE", 0, 512)])
def test_slurm_without_control_groups(host, monkeypatch, name, megabytes, memory):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    monkeypatch.setenv(f"SLURM_MEM_PER_{name}", str(megabytes))
    assert (threads.cores(), limits.memory()) == (4, memory * GB)


def test_the_workers_fit_the_memory_unless_the_user_names_their_number(host, monkeypatch):
    host("0::/", "/", {"v2/memory.max": 16 * GB})
    monkeypatch.setattr(estimate, "_memory", lambda jobs: 5 * GB)
    jobs = [None] * 20
    assert [estimate.workers(jobs, wanted) for wanted in (None, 1, 6, 99)] == [2, 1, 6, 20]
