"""A sweep's means over seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmcx.report.words import strategy_label

SWEEP_MEASURES = {
    "information_removed": "Bits removed",
    "missing_information": "Bits missing",
    "gain": "Gain J",
}


@dataclass(frozen=True)
class SweepMean:
    name: str
    setting: str
    strategy: str
    seeds: int
    proven: bool | None  # of the optimum, on every seed; None for the other strategies
    by_pairs: bool  # whether that proof is only of the number of pairs tried
    intervals: dict[str, tuple[float, float]]  # the mean, and half its 95% confidence interval

    def label(self) -> str:
        """Return the strategy's name, with whatever qualifies its figures."""
        return strategy_label(self.strategy, {"proven": self.proven}, self.by_pairs)


def sweep_means(rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> list[SweepMean]:
    groups: dict[tuple[str, str, str], list[Mapping[str, Any]]] = {}
    for row in rows:
        setting = " ".join(f"{key.split('.')[-1]}={row[key]}" for key in keys if key != "seed")
        groups.setdefault((row["name"], setting, row["strategy"]), []).append(row)
    return [
        SweepMean(
            *label,
            len(own),
            None if own[0]["proven"] is None else all(row["proven"] for row in own),
            any(row["share_of_optimum"] is None for row in own),
            {measure: _interval(own, measure) for measure in SWEEP_MEASURES},
        )
        for label, own in groups.items()
    ]


def _interval(rows: list[Mapping[str, Any]], measure: str) -> tuple[float, float]:
    """Student's t over the seeds. A single seed has only its own Monte Carlo error."""
    from scipy.special import stdtrit

    values = np.array([row[measure] for row in rows])
    if len(values) == 1:
        error = rows[0]["gain_stderr" if measure == "gain" else "missing_information_stderr"]
        return float(values[0]), 1.96 * error
    error = (values - values[0]).std(ddof=1) / np.sqrt(len(values))
    return float(values.mean()), float(stdtrit(len(values) - 1, 0.975) * error)
