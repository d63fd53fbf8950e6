"""What commands print. Users' names only ever go in as plain text, never as markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from cmcx.errors import counted, listed
from cmcx.report import words
from cmcx.report.intervals import SWEEP_MEASURES, sweep_means
from cmcx.report.maze_text import drawn_path
from cmcx.store.run import Run, saved_chain, saved_changes

Lines = Iterator[RenderableType]

_MOST_ROWS = 20


def _text(text: str, style: str = "") -> Text:
    return Text(words.printable(text), style)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> Table:
    """The first `names` columns are text, and the rest figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for index, heading in enumerate(headings):
        table.add_column(
            _text(heading), justify="left" if index < names else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(_text, row))
    return table


def show_lines(*lines: str) -> Lines:
    return map(_text, lines)


def show_run(run: Run) -> Lines:
    summary = run.summary
    yield _text(f"{summary['name']}: {words.chain_line(summary['cmc'])}", "bold")
    yield from map(_text, ["", *words.policy_lines(summary), *words.learned_lines(summary), ""])
    yield _table(*words.strategy_table(summary))
    yield _text("")
    if summary["changes"] is not None:
        yield _text(words.changes_line(summary), "bold")
        if changes := saved_changes(run):
            rows = [
                (state, control, words.outcomes(expected, False), words.outcomes(seen, True))
                for state, control, expected, seen in changes[:_MOST_ROWS]
            ]
            yield _table(["State", "Control", "Expected", "Seen"], rows, names=4)
            yield _text("The rest are in changes.csv." * (len(changes) > _MOST_ROWS))
    yield _text(words.tuning_line(summary))
    yield _text(f"Saved in {run.path}")


def show_path(found: Mapping[str, Any], width: int) -> Lines:
    maze = saved_chain(Path(found["run"])).maze
    yield _text(words.path_line(found), "bold")
    if maze and len(maze.drawing.partition("\n")[0]) <= width:
        yield drawn_path(maze, found)
    states = found["states"]
    yield _text(" → ".join(states if len(states) <= 200 else [*states[:100], "…", *states[-100:]]))
    if not found["deterministic"]:
        yield _text(f"Policy: {words.pair_names(found['policy'].items(), 40)}")
    yield _text(f"Saved in {found['run']}")


def show_facts(facts: Mapping[str, Any]) -> Lines:
    def some(names: list[str]) -> str:
        return f"{len(names):,}: {listed(names, 8)}" if names else "none"

    restrictive, search = facts["restrictive_pairs"], facts["search"]
    floor, unreachable = facts["irreducible_information"], facts["unreachable_information"]
    stays = f"{words.measured(floor)} bits" if floor else "0 bits"
    if unreachable:
        stays += f" ({words.measured(unreachable)} in unreachable states)"
    rows = {
        "Transitions": f"{facts['transitions']:,}",
        "Start": facts["start"],
        "Goal": listed(facts["goal"], 12) or "none",
        "Reachable states": f"{facts['reachable']:,}",
        "Unreachable states": some(facts["unreachable"]),
        "Absorbing states": some(facts["absorbing"]),
        "Restrictive pairs": some([f"({state}, {control})" for state, control in restrictive]),
        "Missing information": f"{words.measured(facts['missing_information'])} bits at the start",
        "No policy can remove": stays if facts["deterministic"] else f"at least {stays}",
    }
    if search:
        size = search["candidates"]
        amount = (
            counted(size, "candidate")
            if size
            else f"10^{search['log10_candidates']:.0f} candidates"
        )
        rows["Search"] = (
            f"{counted(search['restrictions'], 'restriction')}, {amount}, "
            f"{counted(search['horizon'], 'step')} each"
        )
    yield _text(f"{facts['name']}: {words.chain_line(facts)}", "bold")
    yield from (_text(f"{name:22}{value}") for name, value in rows.items())


def show_sweep(done: Mapping[str, Any]) -> Lines:
    means = sweep_means(done["results"], done["grid"])
    rows = [
        [f"{one.name} {one.setting}".strip(), words.strategy_label(one.strategy, vars(one))]
        + [str(one.seeds)]
        + [words.measured(*interval) for interval in one.intervals.values()]
        for one in means
    ]
    if rows:
        yield _table(["Config", "Strategy", "Seeds", *SWEEP_MEASURES.values()], rows[:100], names=2)
        yield _text("")
        yield _text("Means over seeds, with 95% confidence intervals.")
    kept = done["runs"] - done["computed"] - len(done["failed"])
    yield _text(
        f"{counted(done['computed'], 'run')} computed, {kept:,} already there, "
        f"{len(done['failed']):,} failed."
    )
    yield _text(f"Saved in {done['sweep']}")
