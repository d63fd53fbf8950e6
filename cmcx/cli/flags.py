"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_COMMON = "Common options"

RunOrConfig = Annotated[
    Path | None,
    Argument(
        metavar="[RUN|CONFIG]",
        help="By default the newest complete run under runs/. A config is optimized first.",
    ),
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write to exactly this directory.", rich_help_panel=_COMMON),
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Replace a config key, such as policy.rule=greedy. Repeatable.",
        rich_help_panel=_COMMON,
    ),
]
Seed = Annotated[
    int | None, Option(min=0, metavar="N", help="Replace the seed.", rich_help_panel=_COMMON)
]
Jobs = Annotated[
    int | None,
    Option(
        min=1, max=4096, metavar="N", help="Cores to use; by default all.", rich_help_panel=_COMMON
    ),
]
NoPlots = Annotated[
    bool,
    Option("--no-plots", metavar="", help="Skip figures and report.html.", rich_help_panel=_COMMON),
]
Quiet = Annotated[
    bool,
    Option(
        "--quiet",
        "-q",
        metavar="",
        help="Print only errors, and any JSON.",
        rich_help_panel=_COMMON,
    ),
]
Json = Annotated[
    bool,
    Option(
        "--json",
        metavar="",
        help="Print one JSON object, and nothing else.",
        rich_help_panel=_COMMON,
    ),
]
