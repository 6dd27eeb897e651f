"""Ways to run a sweep. Each takes a Problem, does its compiling, and returns run(values, setting).

`run` gives an array of (runs, times, states), or a function of the checked runs that gives their part of it. The
setting is a tolerance, or for a fixed step the number of steps between two output times.
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import sympy as sp
from integrator_problems import SWEPT


def symmal_with(method, threads=1):
    def prepare(problem):
        def run(values, setting):
            accuracy = {"rtol": setting} if method == "rk45" else {"step": problem.times[1] / setting}
            values = {**problem.arrays, problem.parameter: values}
            solution = problem.model.simulate(problem.times, None, values, method, threads=threads, **accuracy)
            return lambda runs: np.concatenate([np.atleast_3d(solution[name][runs]) for name in solution], axis=2)

        return run

    return prepare


def odeint(problem):
    from scipy.integrate import odeint

    f = problem.by_matrix(np) if problem.by_matrix else problem.function()

    def run(values, rtol):
        settings = {"rtol": rtol, "atol": 1e-12, "tfirst": True, "mxstep": 10**6}
        return np.array([odeint(f, problem.start, problem.times, (value,), **settings) for value in values])

    return run


def numba(problem):
    import numba

    f, start, gap = numba.njit(problem.function(), fastmath=True), problem.start, problem.times[1]

    @numba.njit(fastmath=True)
    def run(values, steps):
        out, h = np.empty((len(values), 11, len(start))), gap / steps
        for number, value in enumerate(values):
            y = start.copy()
            stage = start.copy()
            out[number, 0] = y
            for step in range(10 * steps):
                k1 = f(step * h, y, value)
                for k in range(len(y)):
                    stage[k] = y[k] + h / 2 * k1[k]
                k2 = f((step + 0.5) * h, stage, value)
                for k in range(len(y)):
                    stage[k] = y[k] + h / 2 * k2[k]
                k3 = f((step + 0.5) * h, stage, value)
                for k in range(len(y)):
                    stage[k] = y[k] + h * k3[k]
                k4 = f((step + 1) * h, stage, value)
                for k in range(len(y)):
                    y[k] += h / 6 * (k1[k] + 2 * (k2[k] + k3[k]) + k4[k])
                if (step + 1) % steps == 0:
                    out[number, (step + 1) // steps] = y
        return out

    return run


def roadrunner(problem):
    import libsbml
    import roadrunner

    t, states, rates = problem.equations
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for symbol, value in [(SWEPT, 1.0), *zip(states, problem.start, strict=True)]:
        parameter = model.createParameter()
        parameter.setId(symbol.name), parameter.setValue(float(value)), parameter.setConstant(symbol == SWEPT)
    for state, rate in zip(states, rates, strict=True):
        rule = model.createRateRule()
        rule.setVariable(state.name)
        rule.setMath(libsbml.parseL3Formula(str(rate.xreplace({t: sp.Symbol("time")})).replace("**", "^")))
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.timeCourseSelections = [state.name for state in states]
    runner.integrator.stiff, runner.integrator.absolute_tolerance = False, 1e-12

    def run(values, rtol):
        runner.integrator.relative_tolerance, paths = rtol, []
        for value in values:
            runner.reset()
            runner[SWEPT.name] = value
            paths.append(np.array(runner.simulate(0, problem.duration, 11)))
        return np.array(paths)

    return run


def diffrax(problem):
    import jax

    jax.config.update("jax_enable_x64", True)
    import diffrax

    f = problem.by_matrix(jax.numpy) if problem.by_matrix else problem.function("jax")
    term = diffrax.ODETerm(lambda t, y, value: jax.numpy.asarray(f(t, y, value)))

    def solve(value, rtol):
        settings = {
            "saveat": diffrax.SaveAt(ts=problem.times),
            "stepsize_controller": diffrax.PIDController(rtol, 1e-12),
        }
        return diffrax.diffeqsolve(
            term, diffrax.Tsit5(), 0, problem.duration, None, problem.start, value, **settings
        ).ys

    compiled = jax.jit(jax.vmap(solve, (0, None)))
    return lambda values, rtol: np.asarray(compiled(values, rtol))


def heyoka(problem):
    import heyoka

    t, states, rates = problem.equations
    names = {SWEPT: heyoka.par[0], t: heyoka.time}
    system = [(heyoka.from_sympy(y), heyoka.from_sympy(rate, names)) for y, rate in zip(states, rates, strict=True)]
    is_large = len(states) > 20
    # Wider than its recommended size, which is faster here and spreads the cost of each call from Python.
    width = (2 if is_large else 4) * heyoka.recommended_simd_size()
    start, grid = (np.repeat(column[:, None], width, axis=1) for column in (problem.start, problem.times))
    integrators = {}

    def run(values, tolerance):
        if tolerance not in integrators:
            settings = {"tol": tolerance, "fast_math": True, "compact_mode": is_large}
            integrators[tolerance] = heyoka.taylor_adaptive_batch(system, start, **settings)
        integrator, out = integrators[tolerance], np.empty((len(values) // width, 11, len(states), width))
        state, parameters = integrator.state, integrator.pars
        for number, batch in enumerate(values.reshape(-1, width)):
            integrator.set_time(0.0)
            state[:], parameters[0] = start, batch
            out[number] = integrator.propagate_grid(grid)[1]
        return lambda runs: out[runs // width, :, :, runs % width]

    return run


C_SOURCE = """
#include <math.h>
enum {{ N = {size}, LANES = 16 }};
#define EACH for (int k = 0; k < N; k++) _Pragma("omp simd") for (int l = 0; l < LANES; l++)
typedef double Block[N][LANES] __attribute__((aligned(64)));

static inline __attribute__((always_inline)) void f(double t, Block y, const double *restrict values, Block dy) {{
    #pragma omp simd
    for (int l = 0; l < LANES; l++) {{ double swept = values[l]; {body} }}
}}

void run(long runs, const double *values, const double *start, long steps, double h, double *restrict out) {{
    for (long first = 0; first < runs; first += LANES) {{
        Block y, stage, slope, sum;
        EACH y[k][l] = out[k*runs + first + l] = start[k];
        for (long slot = 1; slot < 11; slot++) {{
            for (long step = (slot - 1)*steps; step < slot*steps; step++) {{
                f(step*h, y, values + first, slope);
                EACH {{ sum[k][l] = slope[k][l]; stage[k][l] = y[k][l] + h/2*slope[k][l]; }}
                f((step + 0.5)*h, stage, values + first, slope);
                EACH {{ sum[k][l] += 2*slope[k][l]; stage[k][l] = y[k][l] + h/2*slope[k][l]; }}
                f((step + 0.5)*h, stage, values + first, slope);
                EACH {{ sum[k][l] += 2*slope[k][l]; stage[k][l] = y[k][l] + h*slope[k][l]; }}
                f((step + 1)*h, stage, values + first, slope);
                EACH y[k][l] += h/6*(sum[k][l] + slope[k][l]);
            }}
            EACH out[(slot*N + k)*runs + first + l] = y[k][l];
        }}
    }}
}}
"""


def c(problem):
    """RK4 on 16 runs at a time. The fixed parameters are literals, which is a help that symmal does not get."""
    _, states, rates = problem.equations
    shared, rates = sp.cse(rates)
    body = [f"double {y} = y[{k}][l];" for k, y in enumerate(states)]
    body += [f"double {name} = {sp.ccode(value)};" for name, value in shared]
    body += [f"dy[{k}][l] = {sp.ccode(rate)};" for k, rate in enumerate(rates)]
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(folder, "rk4.c"), Path(folder, "rk4.so")
        source.write_text(C_SOURCE.format(size=len(states), body="\n".join(body)))
        flags = "-O3 -march=native -ffast-math -fopenmp-simd -mprefer-vector-width=512 -fPIC -c".split()
        # Linked apart, because -ffast-math at link time would switch the whole process to flushing small numbers.
        subprocess.run(["cc", *flags, source, "-o", source.with_suffix(".o")], check=True)
        subprocess.run(["cc", "-shared", source.with_suffix(".o"), "-o", binary, "-lm"], check=True)
        function = ctypes.CDLL(str(binary)).run
    function.argtypes = [
        ctypes.c_long,
        ctypes.c_void_p,
        ctypes.c_void_p,
        ctypes.c_long,
        ctypes.c_double,
        ctypes.c_void_p,
    ]

    def run(values, steps):
        out = np.empty((11, len(states), len(values)))
        function(
            len(values), values.ctypes.data, problem.start.ctypes.data, steps, problem.times[1] / steps, out.ctypes.data
        )
        return out.transpose(2, 0, 1)

    return run
