"""The cores and memory that this process may use, which a container can set below the host's."""

import math
import os
from pathlib import Path

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# A control group's limit, its use, and the part of that which is a cache: in versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def available_cores() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS if that is set."""
    if os.environ.get("NUMBA_NUM_THREADS", "").isdecimal():
        return max(1, int(os.environ["NUMBA_NUM_THREADS"]))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for group in _control_groups("cpu"):
        quota = _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0].isdecimal():
            cores = min(cores or 1, math.ceil(int(quota[0]) / int(quota[1])))
    return cores or 1


def available_memory() -> int:
    """The bytes that this process may still take."""
    import psutil

    memory = psutil.virtual_memory()
    free = memory.available
    for group in _control_groups("memory"):
        for limit, usage, cache in _MEMORY_FILES:
            sizes = _words(group, limit, usage)
            if len(sizes) == 2 and sizes[0].isdecimal() and int(sizes[0]) < memory.total:
                counts = _words(group, "memory.stat")
                cached = int(counts[counts.index(cache) + 1]) if cache in counts else 0
                free = min(free, max(int(sizes[0]) - int(sizes[1]) + cached, 0))
    return free


def _control_groups(controller: str) -> list[Path]:
    """The folders of this process's control group and of those above it, whose limits all hold."""
    groups = []
    for line in _words(_MEMBERSHIP.parent, _MEMBERSHIP.name):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own, root = Path(path.lstrip("/")), _GROUPS / controller if controllers else _GROUPS
            groups += [root / folder for folder in (own, *own.parents)]
    return groups


def _words(folder: Path, *names: str) -> list[str]:
    files = [folder / name for name in names if os.access(f"{folder}/{name}", os.R_OK)]
    return [word for file in files for word in file.read_text().split()]
