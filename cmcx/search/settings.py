"""What the user asked of a search, and the effort that follows from the problem's size."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cmcx import limits
from cmcx.search.space import Space

# In units of `Simulator.work`; a core does about 10^8 a second.
DEFAULT_WORK = 6e9
_EXHAUSTIVE_WORK = 3e8
_AVERAGING_WORK = 1.5e8  # what a stage may spend on more trajectories than the least

_POPULATION, _ITERATIONS, _RESTARTS = 2000, 15, 4
_MOST_CELLS = 2_000_000  # candidates × withheld pairs, held at once


@dataclass(frozen=True)
class SearchSettings:
    """None stands for a default that follows the problem's size."""

    rule: Literal["greedy", "lookahead", "auto"] = "auto"
    ties: Literal["first", "searched"] = "searched"
    preferences: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    method: Literal["exhaustive", "cem", "auto"] = "auto"
    distribution: Literal["categorical", "binomial"] = "categorical"
    population: int | None = None
    elite_fraction: float | None = None
    iterations: int | None = None
    smoothing: float | None = None
    restarts: int | None = None
    polish: bool = True
    trajectories: int | None = None
    budget: int | None = None


@dataclass(frozen=True)
class Effort:
    """The plan for one rule. Stages are given in evaluations of a candidate."""

    method: Literal["exhaustive", "cem"]
    trajectories: int  # for each evaluation
    seeds: int
    population: int
    elite: int
    iterations: int
    smoothing: float
    restarts: int
    polish: int  # for each restart
    climb: int
    selection: int  # trajectories for each finalist
    total: int


def exhaustive_fault(space: Space, settings: SearchSettings, steps: int) -> str | None:
    """Why the space cannot be searched exhaustively at `steps` for each candidate, if it cannot."""
    rules = 2 if settings.rule == "auto" else 1
    size = f"{space.size:,}" if space.size < 10**15 else "more than 10^15"
    if space.size > limits.EXHAUSTIVE_CANDIDATES:
        return f"it has {size} candidates, and the limit is {limits.EXHAUSTIVE_CANDIDATES:,}"
    most = min(limits.EXHAUSTIVE_STEPS, settings.budget or limits.EXHAUSTIVE_STEPS)
    if space.size * steps * rules > most:
        name = "optimizer.budget" if most == settings.budget else "the limit"
        return (
            f"its {size} candidates take {space.size * steps * rules:,} steps; {name} is {most:,}"
        )
    return None


def least_trajectories(settings: SearchSettings, deterministic: bool) -> int:
    return 1 if deterministic else settings.trajectories or 8


def plan_effort(
    space: Space,
    settings: SearchSettings,
    affordable: float,  # trajectories
    cost: float,  # the work of one
    pairs: int,
    deterministic: bool,
) -> Effort:
    found = space.families is not None and space.size > 1
    climbs = settings.ties == "searched" or (found and settings.polish)
    climb = min(2000 * pairs + 1000 * len(space.owner), 4e8 / cost + 100 * pairs) * climbs
    least = least_trajectories(settings, deterministic)
    share = affordable * (0.25 if climbs and found else 0.6 if climbs else 0.9)

    small = space.size <= max(1, min(share, _EXHAUSTIVE_WORK / cost) / least)
    exhaustive = settings.method == "exhaustive" or (settings.method == "auto" and small)
    exhaustive |= space.size == 1
    # Found pairs come with good starting points, which leaves less for sampling to do.
    restarts = settings.restarts or (1 if found else _RESTARTS)
    roomy = max(_MOST_CELLS // max(len(space.owner), 1), 10)
    population = settings.population or min(400 if found else _POPULATION, roomy)
    iterations = settings.iterations or _ITERATIONS
    polish = 3 * int(np.minimum(space.sizes, 2000).sum()) * (settings.polish and not found)
    seeds = min(200, roomy // 4) * found
    wanted = space.size if exhaustive else seeds + restarts * (population * iterations + polish)

    trajectories = least
    if not deterministic and not settings.trajectories:
        share = min(share, max(_AVERAGING_WORK / cost, wanted * least))
        trajectories = int(np.clip(share / wanted, least, 1000 if exhaustive else 200))
    room = share / trajectories
    if not exhaustive and wanted > room:
        strict = settings.budget is not None  # a budget overrules the other settings
        seeds = min(seeds, max(int(room / 2), 2))
        room = max(room - seeds, 0)
        if strict or not settings.restarts:
            restarts = int(np.clip(room // 5000, 1, restarts))
        polish = min(polish, int(room / restarts / 4))
        room = room / restarts - polish
        if strict or not settings.iterations:
            iterations = int(np.clip(room // (settings.population or 50), 1, iterations))
        if strict or not settings.population:
            population = int(np.clip(room // iterations, 2, population))
        wanted = seeds + restarts * (population * iterations + polish)

    selection = 1 if deterministic else int(np.clip(affordable / 200, 2, 20 * trajectories))
    climb = int(np.clip(0.9 * affordable / trajectories - wanted, 0, climb))
    if not deterministic:  # noise, not the number of neighbours, limits what climbing can do
        climb = min(climb, int(_AVERAGING_WORK / cost / trajectories) + 20 * pairs)
    default_elite = max(0.025, min(0.25, 10 / population))
    return Effort(
        "exhaustive" if exhaustive else "cem",
        trajectories,
        seeds,
        population,
        max(1, round(population * (settings.elite_fraction or default_elite))),
        iterations,
        settings.smoothing or 0.7,
        restarts,
        polish,
        climb,
        selection,
        wanted + climb,
    )
