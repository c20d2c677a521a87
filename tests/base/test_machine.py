"""A job's limits, from made-up /proc and /sys files."""

import pytest

import lqdeconv as lq
from lqdeconv._base import machine

GB = 10**9
V2 = "/sys/fs/cgroup/system.slice/job 7"
V1 = "/sys/fs/cgroup/{}/slurm/job_7"
SYSTEMS = {
    "version 2": {
        "/proc/self/cgroup": "0::/system.slice/job 7/step_0\n",
        f"{V2}/step_0/memory.max": "max",
        f"{V2}/step_0/cpu.max": "max 100000",
        f"{V2}/memory.max": 3 * GB,
        f"{V2}/memory.stat": f"anon {GB}\nfile {2 * GB}",
        f"{V2}/cpu.max": "250000 100000",
    },
    "version 1": {
        "/proc/self/cgroup": "4:memory:/slurm/job_7/a\n2:cpu,cpuacct:/slurm/job_7\n0::/\n",
        V1.format("memory") + "/a/memory.limit_in_bytes": 2**63 - 4096,
        V1.format("memory") + "/memory.limit_in_bytes": 3 * GB,
        V1.format("memory") + "/memory.stat": f"rss 0\ntotal_rss {GB}",
        V1.format("cpu") + "/cpu.cfs_quota_us": 300000,
        V1.format("cpu") + "/cpu.cfs_period_us": 100000,
    },
    "container": {
        "/proc/self/cgroup": "0::/seen/from/the/host\n",
        "/sys/fs/cgroup/memory.max": 2 * GB,
        "/sys/fs/cgroup/cpu.max": "300000 100000",
    },
}


@pytest.fixture(params=SYSTEMS, autouse=True)
def job_of_2_gb_and_3_cores(request, monkeypatch):
    files = SYSTEMS[request.param] | {"/proc/meminfo": f"MemAvailable: {GB} kB SwapFree: 0 kB"}
    monkeypatch.setattr(machine, "_text", lambda path: str(files.get(path, "")))
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine.core, "openmp_threads", lambda: 64)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    machine._cpu_quota.cache_clear()
    yield
    machine._cpu_quota.cache_clear()


def test_the_quota_sets_the_threads():
    assert machine.default_threads() == 3


def test_a_build_without_openmp_obeys_the_same_limits(monkeypatch):
    monkeypatch.setattr(machine.core, "openmp_threads", lambda: 0)
    assert machine.default_threads() == 3
    monkeypatch.setenv("OMP_NUM_THREADS", "2,1")
    assert machine.default_threads() == 2


def test_a_job_too_large_for_the_cgroup_is_refused():
    with pytest.raises(MemoryError, match=r"and 2\.0 GB is available; work in tiles"):
        lq.Plan((20000, 20000), [[1]])
