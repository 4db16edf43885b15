"""Long calls leave the interpreter free, and stop at Ctrl-C."""

import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy import sparse

from hymik import _core

SIZE = 600
PRECISION = sparse.csr_array(np.eye(SIZE) + 1)
NO_ROWS, NO_PINS = sparse.csr_array((0, SIZE)), np.zeros(0, int)
SQUARE, ONES = np.ones((SIZE, SIZE)), np.ones(SIZE)


def long_calls():
    gaussian = _core.Gaussian(PRECISION, NO_ROWS, NO_PINS, 1)
    effects = np.arange(SIZE - 1)
    z = sparse.csr_array(np.eye(SIZE - 1))
    design = _core.Design(SIZE, z, effects, [], np.ones((SIZE - 1, 1)), SIZE - 1)
    plan = _core.EnginePlan(design, [PRECISION], NO_ROWS, NO_PINS, np.arange(SIZE), [SIZE - 1])
    engine, values = _core.Engine(plan), (ONES[:1], ONES[1:])
    engine.refactor(*values, 1)
    return {
        "Gaussian": lambda: _core.Gaussian(PRECISION, NO_ROWS, NO_PINS, 1),
        "Gaussian.refactor": lambda: gaussian.refactor(PRECISION, 1),
        "Gaussian.solve": lambda: gaussian.solve(SQUARE, 1),
        "Gaussian.sample": lambda: gaussian.sample(SQUARE, 1),
        "Gaussian.variances": lambda: gaussian.variances(1),
        "Engine.refactor": lambda: engine.refactor(*values, 1),
        "Engine.solve": lambda: engine.solve(SQUARE, 1),
        "Engine.iterate": lambda: engine.iterate(*values, ONES, 0.0, 0.0, 9, 1),
        "Engine.moments": lambda: engine.moments(1),
        "mixture_quantiles": lambda: _core.mixture_quantiles(ONES, SQUARE, SQUARE, ONES[:1], 1),
    }


def lets_another_thread_run(call):
    gate, ran = threading.Lock(), []
    gate.acquire()
    other = threading.Thread(target=lambda: ran.append(gate.acquire()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so the other thread runs only if this one lets go of the GIL
    try:
        other.start()
        gate.release()
        for _ in range(2000):
            call()
            if ran:
                return True
        return False
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_the_gil_is_released():
    assert not lets_another_thread_run(lambda: sum(range(1000)))
    assert [name for name, call in long_calls().items() if not lets_another_thread_run(call)] == []


FIT = """
import signal
import numpy as np, pandas as pd, hymik, hymik._core
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored

cells = np.arange(2500).reshape(50, 50)
ends = [(cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])]
graph = hymik.Graph.from_edges([pair for a, b in ends for pair in zip(a.ravel(), b.ravel())])
data = pd.DataFrame({"area": np.tile(cells.ravel(), 20), "time": np.repeat(range(20), 2500)})
data["cases"] = np.random.default_rng(0).negative_binomial(3, 0.3, len(data))
model = hymik.Model(data, graph, response="cases", area="area", time="time")

def announce(engine, *arguments, refactor=hymik._core.Engine.refactor):
    hymik._core.Engine.refactor = refactor
    print("factorising", flush=True)
    refactor(engine, *arguments)

hymik._core.Engine.refactor = announce
model.fit(threads=2)
print("finished")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGINT to send")
def test_sigint_stops_a_fit():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", FIT], **pipes) as process:
        try:
            assert process.stdout.readline() == "factorising\n", process.stderr.read()
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert output == ""
    assert errors.splitlines()[-1] == "KeyboardInterrupt"
    assert process.returncode == -signal.SIGINT
