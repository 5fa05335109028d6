"""The CPUs and memory that this process may use, under affinity, cgroups and batch systems."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
SLURM_CPUS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE")
BATCH_CPUS = (*SLURM_CPUS, "NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")
CPU_VARIABLES = (*BATCH_CPUS, "OMP_NUM_THREADS")
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
THREAD_VARIABLES = ("OMP_NUM_THREADS", *BLAS_THREADS)

_overridden: dict[str, str] = {}


def hold_libraries_to_one_thread() -> None:
    """Call before numpy loads: BLAS then starts no threads, and ``--jobs`` bounds them all."""
    for name in THREAD_VARIABLES:
        _overridden.setdefault(name, os.environ.get(name, ""))
        os.environ[name] = "1"


def available_cpus() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    limits += _settings(*CPU_VARIABLES)
    for folder in _cgroup_folders("cpu"):
        quota = _read_integers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2:  # with no quota, only the period is a positive number
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def available_memory() -> float:
    """In bytes; infinite where the system does not tell."""
    limits = [math.inf, *_system_memory()]
    limits += [size << 20 for size in _settings("SLURM_MEM_PER_NODE")]
    job_cpus = max(_settings(*SLURM_CPUS), default=1)
    limits += [job_cpus * size << 20 for size in _settings("SLURM_MEM_PER_CPU")]
    for folder in _cgroup_folders("memory"):
        limits += _read_integers(folder, "memory.max", "memory.limit_in_bytes")
    return min(limits)


def _system_memory() -> list[int]:
    """The machine's own, and what ulimit allows."""
    if sys.platform == "win32":
        import ctypes

        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its size, then the physical total
        return [status[1]] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else []
    import resource

    sizes = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    if "SC_PHYS_PAGES" in os.sysconf_names:
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return [size for size in sizes if size != resource.RLIM_INFINITY]


def require_memory(size: float, purpose: str, remedy: str) -> None:
    """Refuse work whose ``size`` in bytes cannot fit, before the system kills it."""
    limit = available_memory()
    if size > limit:
        raise InputError(
            f"{purpose} needs about {size / 2**30:,.1f} GB of memory, and this process may use "
            f"{limit / 2**30:,.1f} GB. {remedy}"
        )


def _settings(*variables: str) -> list[int]:
    """The numbers that the user's environment gives. Of OpenMP's list, the first counts."""
    texts = (_overridden.get(name, os.environ.get(name, "")) for name in variables)
    return [number for text in texts for number in _positive_integers(text.split(",")[0])]


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's cgroup and its ancestors, whose limits all apply, in version 1 or 2."""
    for line in _read_text(CGROUP_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (CGROUP_ROOT / controllers / part for part in (group, *group.parents))


def _read_integers(folder: Path, *names: str) -> list[int]:
    return _positive_integers(" ".join(_read_text(folder / name) for name in names))


def _positive_integers(text: str) -> list[int]:
    return [int(word) for word in text.split() if word.isdecimal() and int(word) > 0]


def _read_text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


@cache
def _blas_controller() -> Any:
    if not _overridden:  # else scipy's own BLAS will start with one thread, if it is ever loaded
        import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """Sums then round the same everywhere. As a context manager, it lifts the limit on exit."""
    return _blas_controller().limit(limits=1)
