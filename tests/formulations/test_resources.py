"""A container's limits count, in both versions of control groups."""

import pytest

from formulations import resources

VERSION_2 = {
    "self": "0::/jobs/ours",
    "jobs/cpu.max": "50000 100000",
    "jobs/memory.max": "9000",
    "jobs/memory.current": "5000",
    "jobs/memory.stat": "anon 4000\ninactive_file 1000",
    "jobs/ours/cpu.max": "max 100000",
    "jobs/ours/memory.max": "max",
    "jobs/ours/memory.current": "5000",
}
# Inside a container the group's own folder is the root, although its path is the host's.
VERSION_1 = {
    "self": "4:cpu,cpuacct:/docker/abc\n3:memory:/docker/abc",
    "cpu/cpu.cfs_quota_us": "100000",
    "cpu/cpu.cfs_period_us": "100000",
    "memory/memory.limit_in_bytes": "8000",
    "memory/memory.usage_in_bytes": "3000",
}


def limits(files, folder, monkeypatch):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    monkeypatch.setattr(resources, "_GROUPS", folder)
    monkeypatch.setattr(resources, "_MEMBERSHIP", folder / "self")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    return resources.available_cores(), resources.available_memory()


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2])
def test_the_tightest_limit_holds(files, tmp_path, monkeypatch):
    assert limits(files, tmp_path, monkeypatch) == (1, 5000)


def test_without_control_groups_the_host_counts(tmp_path, monkeypatch):
    cores, memory = limits({}, tmp_path, monkeypatch)
    assert cores == 64
    assert memory > 10**6
