"""Which engine integrates a job."""

from __future__ import annotations

from symmal.numeric import reference, solvers
from symmal.numeric.batch import Engine
from symmal.numeric.options import Options


def engine_for(options: Options) -> Engine:
    return solvers.integrate if options.is_adaptive else reference.integrate


def available(options: Options) -> Options:
    from dataclasses import replace

    return replace(options, compiled=False)
