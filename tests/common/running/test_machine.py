import os
import resource

import pytest

from grnfit.common import InputError
from grnfit.common.running import machine


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """A machine with 64 CPUs, and a function that lays out its cgroup files."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "CGROUP_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_overridden", {})
    monkeypatch.setattr(os, "environ", {})

    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return lay_out


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 64),
        ({"membership": "0::/job/step\n", "job/step/cpu.max": "max 100000\n"}, 64),
        ({"membership": "0::/job/step\n", "job/cpu.max": "250000 100000\n"}, 3),
        ({"membership": "0::/\n", "cpu.max": "50000 100000\n"}, 1),
        (
            {
                "membership": "4:cpu,cpuacct:/job\n",
                "cpu,cpuacct/job/cpu.cfs_quota_us": "400000\n",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000\n",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
                "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
            4,
        ),
    ],
)
def test_cgroup_quotas_bound_the_cpus(cgroups, files, cpus):
    cgroups(files)
    assert machine.available_cpus() == cpus


@pytest.mark.parametrize(
    ("setting", "cpus"), [("1", 1), ("3,2", 3), ("200", 64), ("", 64), ("many", 64)]
)
@pytest.mark.parametrize(
    "variable",
    [
        *("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN"),
        *("LSB_DJOB_NUMPROC", "OMP_NUM_THREADS"),
    ],
)
def test_batch_systems_bound_the_cpus(cgroups, variable, setting, cpus):
    os.environ[variable] = setting
    assert machine.available_cpus() == cpus
    machine.hold_libraries_to_one_thread()
    assert machine.available_cpus() == cpus


def test_memory_for_each_cpu_and_ulimit_bound_the_memory(cgroups, monkeypatch):
    os.environ.update(SLURM_MEM_PER_CPU="100", SLURM_CPUS_PER_TASK="3")
    assert machine.available_memory() == 300 * 2**20
    limits = {resource.RLIMIT_AS: (2**20, 2**30)}
    unlimited = resource.RLIM_INFINITY, resource.RLIM_INFINITY
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, unlimited))
    assert machine.available_memory() == 2**20


def test_work_beyond_the_memory_limit_is_refused_with_advice(cgroups):
    cgroups({"membership": "0::/job\n", "job/memory.max": f"{2**30}\n"})
    machine.require_memory(2**29, "The fit", "Use fewer genes.")
    with pytest.raises(InputError, match=r"about 3\.0 GB.*may use 1\.0 GB\. Use fewer genes"):
        machine.require_memory(3 * 2**30, "The fit", "Use fewer genes.")
