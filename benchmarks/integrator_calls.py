"""What a call costs on the malaria model: the first, a repeated one, sweeps on one core and two, and a huge sweep."""

import _thread
import importlib.util
import multiprocessing
import resource
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import integrator_rivals as rivals
import numpy as np
from integrator_problems import problems
from scipy.integrate import odeint

MALARIA = problems()[0]
STEP = MALARIA.duration / 1000


def seconds(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def best(*functions, repeats):
    """The functions take turns, and the best time of each counts."""
    return np.min([[seconds(function) for function in functions] for _ in range(repeats)], axis=0)


def show(what, ratio, target):
    print(f"{what}: {ratio:.1f} x; target {target:g}: {'met' if ratio >= target else 'MISSED'}")


def in_new_process(function):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function).result()


def first_of_symmal():
    return seconds(lambda: MALARIA.model.simulate(MALARIA.times, step=STEP))


def first_of_numba():
    MALARIA.start, MALARIA.equations = np.array([9990.0, 10, 0, 20000, 0, 0]), MALARIA.equations
    return seconds(lambda: rivals.numba(MALARIA)(np.array([0.3]), 100))


def first_call():
    if not importlib.util.find_spec("numba"):
        print("first call: Numba is not installed")
        return
    ours, theirs = np.min([[in_new_process(f) for f in (first_of_symmal, first_of_numba)] for _ in range(3)], axis=0)
    show(f"first call, with importing the compiler: {ours:.3f} s, Numba {theirs:.2f} s", theirs / ours, 10)


def repeated_call():
    f, simulate = MALARIA.function(), MALARIA.model.simulate
    for times in (MALARIA.times, np.linspace(0, MALARIA.duration, 1001)):
        ours, theirs = best(
            lambda times=times: [simulate(times, values={"b": 0.3}, step=STEP) for _ in range(20)],
            lambda times=times: [odeint(f, MALARIA.start, times, (0.3,), tfirst=True) for _ in range(20)],
            repeats=30,
        )
        what = f"one run of 1000 steps and {len(times)} outputs: {ours * 5e4:.0f} us, odeint {theirs * 5e4:.0f} us"
        show(what, theirs / ours, 20)


def sweeps():
    f, few, many = MALARIA.function(), *map(MALARIA.sweep, (16, 16384))
    one, two = (rivals.symmal_with("rk4", threads)(MALARIA) for threads in (1, 2))
    ours, theirs = best(
        lambda: one(many, 100),
        lambda: [odeint(f, MALARIA.start, MALARIA.times, (b,), tfirst=True) for b in few],
        repeats=15,
    ) / [len(many), len(few)]
    show(f"16384 runs of 1000 steps: {ours * 1e6:.2f} us a run, odeint {theirs * 1e6:.0f} us", theirs / ours, 300)
    for runs, repeats in ((2**15, 100), (2**18, 15)):
        more = MALARIA.sweep(runs)
        alone, together = best(lambda v=more: one(v, 100), lambda v=more: two(v, 100), repeats=repeats)
        show(f"{runs} runs: {alone * 1e3:.0f} ms on one core, {together * 1e3:.0f} ms on two", alone / together, 1.8)


def huge_sweep():
    values = {"b": MALARIA.sweep(10**7)}
    taken = seconds(lambda: MALARIA.model.simulate([0, 365], values=values, step=1, summary=["peak", "final"]))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    verdict = "met" if gigabytes <= 2 else "MISSED"
    print(f"ten million runs with peaks and final values: {taken:.0f} s, {gigabytes:.2f} GB; target 2: {verdict}")


def interruption():
    sent = []
    threading.Timer(0.5, lambda: (sent.append(time.perf_counter()), _thread.interrupt_main())).start()
    try:
        MALARIA.model.simulate([0, 365], values={"b": MALARIA.sweep(1000)}, step=1e-6)
    except KeyboardInterrupt:
        waited = time.perf_counter() - sent[0]
        print(f"Ctrl-C is obeyed after {waited:.2f} s; target 1: {'met' if waited <= 1 else 'MISSED'}")


if __name__ == "__main__":
    first_call()
    repeated_call()
    sweeps()
    interruption()
    in_new_process(huge_sweep)
