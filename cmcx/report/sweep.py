"""A sweep's means, with their confidence intervals."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cmcx.report.style import COLOURS, MARKERS, WIDTH, label, name_ticks, rendered, styled
from cmcx.report.sweep_means import SWEEP_MEASURES, sweep_means
from cmcx.runs.files import write_file

_MOST_CONFIGS = 24


def write_sweep_figure(path: Path, rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> None:
    """A row of panels for each config, since their scales differ."""
    means = sweep_means(rows, keys)
    names = list(dict.fromkeys(one.name for one in means))[:_MOST_CONFIGS]
    settings = list(dict.fromkeys(one.setting for one in means))
    strategies = [name for name in COLOURS if any(one.strategy == name for one in means)]
    height = min(1.0 + len(settings) * (0.2 + 0.09 * len(strategies)), 120 / len(names))
    with styled():
        figure = Figure((WIDTH + 1, 0.8 + height * len(names)))
        panels = figure.subplots(len(names), len(SWEEP_MEASURES), sharey=True, squeeze=False)
        for name, row in zip(names, panels, strict=True):
            for axes, (measure, title) in zip(row, SWEEP_MEASURES.items(), strict=True):
                for index, strategy in enumerate(strategies):
                    own = [one for one in means if (one.name, one.strategy) == (name, strategy)]
                    mean, half = np.reshape([one.intervals[measure] for one in own], (-1, 2)).T
                    shift = 0.7 * ((index + 0.5) / len(strategies) - 0.5)
                    place = [settings.index(one.setting) + shift for one in own]
                    axes.errorbar(
                        mean,
                        place,
                        xerr=half,
                        fmt=MARKERS[strategy],
                        ms=5,
                        capsize=3,
                        color=COLOURS[strategy],
                    )
                axes.set(xlabel=title, ylim=(len(settings) - 0.5, -0.5))
                axes.grid(axis="x")
                for boundary in range(1, len(settings)):
                    axes.axhline(boundary - 0.5, color="#cccccc", lw=0.5)
            row[0].set_title(label(name, 40))
            name_ticks(row[0].yaxis, settings, most=200, width=44)
        handles = [
            Line2D([], [], marker=MARKERS[one], ls="", color=COLOURS[one]) for one in strategies
        ]
        title = "Means over seeds, with 95% confidence intervals"
        # A strategy's longest label is its most qualified.
        labels = [max((m.label() for m in means if m.strategy == s), key=len) for s in strategies]
        figure.legend(handles, labels, loc="outside upper center", ncols=7, title=title)
        write_file(path, rendered(figure, "png"))
