# What each submitted job asks for: at least twice what it was measured to use, doubling with each retry.
# Each job's log ends with what it used.

import math

from epiwkb.simulation.burn_in import LANES, burn_in

# Events a second on a slow core without AVX-512, for the paper's five reactions.
STATIONARY_SPEED = 4e8
TIMED_SPEED = 1e8


def needs(megabytes, seconds):
    """Resources for a rule. `seconds` may be a function of the wildcards. Two minutes cover starting and compiling."""

    def runtime(wildcards, attempt):
        return (2 + math.ceil((seconds(wildcards) if callable(seconds) else seconds) / 60)) * 2 ** (attempt - 1)

    return {"mem_mb": lambda wildcards, attempt: math.ceil(megabytes) * 2 ** (attempt - 1), "runtime": runtime}


def replicate_seconds(wildcards):
    system = STUDY.systems[wildcards.scenario, int(wildcards.size)]
    events = CONFIG.simulation.events + LANES * burn_in(system, CONFIG.simulation.events / LANES)[0]
    return events / STATIONARY_SPEED * max(1, len(system.jumps) / 5)
