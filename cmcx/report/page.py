"""report.html and the figures beside it."""

import base64
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from cmcx.model.chain import Chain
from cmcx.model.counts import lay_out, tries
from cmcx.model.estimate import missing_information
from cmcx.model.structure import reachable
from cmcx.report import curves, words
from cmcx.report.maze import maze_figure
from cmcx.report.style import COLOURS, rendered, styled
from cmcx.store import layout
from cmcx.store.files import write_file
from cmcx.store.run import (
    Run,
    Walk,
    reading,
    saved_chain,
    saved_changes,
    saved_figure,
    saved_path,
    saved_search,
    saved_walk,
)

_LEAST_KNOWN = 12
_MOST_CHANGES = 200
_CONFIG_CHARACTERS = 20_000


def write_report(run: Run, format: str = "png") -> list[Path]:
    """Returns the files written, the page first."""
    chain = saved_chain(run.path)
    found = saved_path(run, chain)
    paths, images = [run.path / layout.REPORT], {}
    with styled():
        for name, figure in _figures(run, chain, found):
            image = rendered(figure, "png")
            images[name] = base64.b64encode(image).decode()
            paths.append(saved_figure(run, f"{name}.{format}"))
            write_file(paths[-1], image if format == "png" else rendered(figure, format))
    write_file(paths[0], _page(run, chain, found, images))
    return paths


def write_path_figure(run: Run) -> None:
    chain = saved_chain(run.path)
    if found := saved_path(run, chain):
        with styled():
            image = rendered(_path_figure(run, chain, found), "png")
        write_file(saved_figure(run, "path.png"), image)


def _figures(run: Run, chain: Chain, found: dict[str, Any] | None) -> Iterator[tuple[str, Figure]]:
    summary = run.summary
    shown = [name for name in ("parametric", "rollout") if name in summary["strategies"]]
    walks = {name: saved_walk(run, chain, name) for name in shown}
    if chain.known:
        yield "missing_information", curves.missing_information_figure(run)
    if summary["live"]:
        yield "gain", curves.gain_figure(walks["parametric"])
    if chain.maze:
        yield "maze", _visits_figure(chain, walks["parametric"], None)
    if found:
        yield "path", _path_figure(run, chain, found)
    times = {one["until"] for one in summary["policy"]["restrictions"]}
    openings = [time for time in times if 1 < time <= summary["steps"]]
    yield "trajectory", curves.trajectory_figure(chain, walks, openings)
    if history := saved_search(run):
        yield "search", curves.search_figure(history, summary["gain_bound"])


def _visits_figure(chain: Chain, walk: Walk, found: Mapping[str, Any] | None) -> Figure:
    visited = np.append(walk.state[:1], walk.next_state)
    return maze_figure(chain, np.bincount(visited, minlength=len(chain.states)), found)


def _path_figure(run: Run, chain: Chain, found: Mapping[str, Any]) -> Figure:
    if chain.maze is None:
        return curves.route_figure(found)
    return _visits_figure(chain, saved_walk(run, chain, found["strategy"]), found)


def _least_known(run: Run, model: Chain) -> list[dict[str, Any]]:
    """Of the reachable pairs, after the first trajectory."""
    chain, counts = lay_out(model, run.counts())
    tried = tries(chain, counts)
    missing = missing_information(chain, run.summary["alpha"], counts)
    pairs = np.flatnonzero(reachable(chain)[chain.pair_state])
    order = pairs[np.lexsort((tried[pairs], -missing[pairs].round(9)))][:_LEAST_KNOWN]
    return [
        {"name": chain.pair_name(pair), "tries": tried[pair], "missing": missing[pair]}
        for pair in order
    ]


def _page(run: Run, chain: Chain, found: dict[str, Any] | None, images: dict[str, str]) -> str:
    with reading(run.path / layout.CONFIG) as path:
        config = path.read_text(encoding="utf-8")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cmcx.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = words.printable
    return environment.get_template("page.html").render(
        summary=run.summary,
        words=words,
        colours=COLOURS,
        images=images,
        found=found,
        known=chain.known,
        changes=saved_changes(run)[:_MOST_CHANGES],
        least_known=_least_known(run, chain),
        config=config[:_CONFIG_CHARACTERS],
        config_is_cut=len(config) > _CONFIG_CHARACTERS,
    )
