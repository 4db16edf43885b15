import pytest

from hymik._base import control_groups


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes the files of an imitated /proc and /sys, for a process with no settings."""
    monkeypatch.setattr(control_groups, "_ROOT", tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.delenv("HYMIK_MEMORY_GB", raising=False)

    def write(files):
        for name, text in files.items():
            path = tmp_path / name.replace("groups/", "sys/fs/cgroup/")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{text}\n")

    return write
