import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from pandas.testing import assert_frame_equal

import hymik
from hymik._routes.pieces import processes as module
from hymik._routes.pieces.processes import LocalProcesses, WorkerError

SCRIPT = """
import hymik
print("once")
graph = hymik.Graph.from_edges([(i, i + 1) for i in range(11)])
data, _ = hymik.simulate(graph, 4, exposure=30.0, seed=1)
model = hymik.Model(data, graph, response="cases", area="area", time="time", exposure="exposure")
exact = model.fit(threads=2)
fit = model.fit_partitioned(2, overlap=12, threads=2)
print(abs(fit.risk - exact.risk).max().max() < 1e-4)
"""


def test_a_script_without_a_guard_runs_once_after_a_threaded_fit(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-W", "error", "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["once", "True"], "")


def test_a_local_worker_that_dies_costs_only_its_own_call():
    with closing(LocalProcesses(1)) as processes:
        calls = [(abs, -1), (int, "x"), (os._exit, 9), (print, "noise"), (abs, -2)]
        first, raised, died, noisy, last = (processes.submit(*call) for call in calls)
        assert (first.result(), noisy.result(), last.result()) == (1, None, 2)
        with pytest.raises(WorkerError, match="ValueError: invalid literal"):
            raised.result()
        with pytest.raises(WorkerError, match="ended with status 9"):
            died.result()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_leaves_a_starting_worker_to_its_parent(monkeypatch, capfd):
    start = module._start

    def interrupted():
        worker = start()
        worker.send_signal(signal.SIGINT)
        return worker

    monkeypatch.setattr(module, "_start", interrupted)
    with closing(LocalProcesses(1)) as processes:
        assert processes.submit(abs, -1).result() == 1
    assert capfd.readouterr().err == ""
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


class Faulty(ThreadPoolExecutor):
    """Fails the pieces that hold `area`, and keeps the sizes of what it was sent."""

    def __init__(self, area):
        super().__init__(1)
        self.area, self.sizes = area, []

    def submit(self, function, task):
        self.sizes.append(len(task.rows.index))
        if self.area in task.chosen.graph.areas:
            return super().submit(lambda: 1 / 0)
        return super().submit(function, task)


def test_a_failed_piece_is_named_and_the_others_are_kept(data, build, pool, tmp_path):
    model = build(data)
    with Faulty("r0c0") as faulty:
        with pytest.warns(hymik.ConvergenceWarning, match="piece 'west' failed .ZeroDivisionError"):
            fit = model.fit_partitioned("band", 1, faulty)
        assert faulty.sizes == [80, 60, 60]
        with pytest.raises(hymik.InputError, match="No piece could be fitted"):
            model.fit_partitioned(1, 0, faulty)
    whole, west = model.fit_partitioned("band", 1, pool), data["band"] == "west"
    assert not fit.converged
    assert list(fit.diagnostics["failed"]) == ["west"]
    assert fit.fitted[west].isna().all().all()
    assert_frame_equal(fit.fitted[~west], whole.fitted[~west])
    assert "'west' failed" in str(fit)
    fit.report(tmp_path / "report.html")
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_dask_cluster_survives_a_worker_lost_halfway(data, build, pool):
    distributed = pytest.importorskip("distributed")
    model, lost = build(data), threading.Event()

    class Killer(distributed.SchedulerPlugin):
        """Kills the worker that finishes the third of six pieces, before it hands that over."""

        finished = 0

        def transition(self, key, start, finish, *args, worker=None, **details):
            if (start, finish) == ("processing", "memory"):
                self.finished += 1
                if self.finished == 3:
                    (nanny,) = [n for n in cluster.workers.values() if n.worker_address == worker]
                    os.kill(nanny.pid, 9)
                    lost.set()

    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        cluster.scheduler.add_plugin(Killer())
        fit = model.fit_partitioned(6, 1, client)
        assert lost.is_set()
        assert client.submit(abs, -1).result() == 1
    assert fit.converged
    assert_frame_equal(fit.risk, model.fit_partitioned(6, 1, pool).risk)
