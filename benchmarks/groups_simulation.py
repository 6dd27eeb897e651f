"""1000 groups with a full contact matrix: memory, compile time, and speed beside RK4 written by hand with NumPy."""

import resource
import sys
import time

import numpy as np
from integrator_problems import GROUPS, groups, groups_by_matrix

import symmal

TIMES, STEP = np.linspace(0, 100, 11), 0.5


def by_hand(arrays):
    f, h = groups_by_matrix(arrays), STEP
    y = np.concatenate([arrays["N"] - 1, np.ones_like(arrays["N"]), np.zeros_like(arrays["N"])])
    for _ in range(round(TIMES[-1] / h)):
        k1 = f(0, y, 0.3)
        k2 = f(0, y + h / 2 * k1, 0.3)
        k3 = f(0, y + h / 2 * k2, 0.3)
        y = y + h / 6 * (k1 + 2 * (k2 + k3) + f(0, y + h * k3, 0.3))
    return y


def compiled(model, arrays):
    return np.concatenate(list(model.simulate(TIMES, values=arrays, step=STEP).final.values()))


def seconds(function, *args):
    time.sleep(0.15)  # the threads of NumPy's BLAS spin for a while after their work, and would slow the next in turn
    began = time.perf_counter()
    function(*args)
    return time.perf_counter() - began


def main():
    compiled(symmal.Model(GROUPS), groups(3))
    for n in (10, 100, 1000):
        model, arrays = symmal.Model(GROUPS), groups(n)
        first, again = seconds(compiled, model, arrays), seconds(compiled, model, arrays)
        print(f"{n:5} groups compile in {first - again:.2f} s")
    np.testing.assert_allclose(compiled(model, arrays), by_hand(arrays), rtol=1e-11)
    ours, theirs = np.min([(seconds(compiled, model, arrays), seconds(by_hand, arrays)) for _ in range(15)], axis=0)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"symmal {ours * 1e3:.0f} ms, NumPy {theirs * 1e3:.0f} ms: {theirs / ours:.2f} x; target 1:", end=" ")
    print("met" if ours <= theirs else "MISSED")
    print(f"peak memory {megabytes:.0f} MB; target 1000: {'met' if megabytes < 1000 else 'MISSED'}")


if __name__ == "__main__":
    main()
