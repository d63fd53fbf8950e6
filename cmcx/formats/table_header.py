"""Finding a table's header, and telling what its columns mean."""

import csv
import difflib
import io
import re
import unicodedata
from dataclasses import dataclass
from itertools import islice

from cmcx.errors import Place, listed, quoted
from cmcx.formats.text import TextFile

# Headings, best first, as they stand once case, spaces and punctuation are gone.
_HEADINGS = {
    "state": "state fromstate sourcestate currentstate source from src s",
    "control": "control action input event command act a u",
    "next_state": "nextstate tostate targetstate newstate target to next dst dest destination "
    "successor snext nexts sprime s' state' s2 sp",
    "probability": "probability probabilities prob proba pr p chance percent percentage "
    "transitionprobability likelihood",
    "count": "count counts n frequency freq occurrences observations weight",
}
NAMES = ("state", "control", "next_state")
_DELIMITERS = ",;\t|"
_TITLE_LINES = 50
# Columns that a log of transitions often has, and that are surely no weights.
_OF_A_LOG = (
    "",
    "period",
    "gain",
    "step",
    "t",
    "time",
    "timestamp",
    "index",
    "id",
    "episode",
    "reward",
    "done",
)


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    cells: list[str]
    columns: dict[str, int]  # by role

    @property
    def weight(self) -> str | None:
        """The role that weighs a row. With none, the table is a log."""
        return next((role for role in ("probability", "count") if role in self.columns), None)

    @property
    def unexplained(self) -> list[int]:
        used = self.columns.values()
        return [
            i for i, cell in enumerate(self.cells) if i not in used and plain(cell) not in _OF_A_LOG
        ]


def plain(heading: str) -> str:
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", unicodedata.normalize("NFKC", heading))
    return re.sub(r"[^\w']|_", "", bare.casefold().replace("’", "'"))


def _matches(cells: list[str]) -> dict[str, list[int]]:
    """For each role, the columns that could have it, best first."""
    bare = list(map(plain, cells))
    return {
        role: [i for heading in headings.split() for i, one in enumerate(bare) if one == heading]
        for role, headings in _HEADINGS.items()
    }


def find_header(file: TextFile) -> Header:
    best = Header(1, ",", [], {})
    top = enumerate(islice(io.StringIO(file.text[: 2**16], newline=""), _TITLE_LINES), 1)
    # A comment is the header only if nothing else is, as where numpy.savetxt wrote it.
    for line, text in sorted(top, key=lambda numbered: numbered[1].startswith("#")):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            columns = {role: found[0] for role, found in _matches(cells).items() if found}
            header = Header(line, delimiter, cells, columns)
            if all(role in columns for role in NAMES):
                _refuse_doubt(header, file.place.at(line))
                return header
            if len(columns) > len(best.columns):
                best = header
    if len(best.columns) < 2:
        raise file.place.error(
            "this is not a maze, DOT, PRISM or NumPy model, and it has no table header. A table "
            "needs the columns state, control and next_state, and may add probability or count."
        )
    missing = next(role for role in NAMES if role not in best.columns)
    raise file.place.at(best.line).error(
        f"the header has no {missing} column, only {listed(map(quoted, best.cells), 12)}. "
        f"Call one of them {missing}."
    )


def _refuse_doubt(header: Header, place: Place) -> None:
    usual = all(plain(header.cells[header.columns[role]]) == plain(role) for role in NAMES)
    for role, found in _matches(header.cells).items():
        rivals = [header.cells[column] for column in found[:2]]
        if len(rivals) == 2 and (
            plain(rivals[0]) == plain(rivals[1]) or (role in NAMES and not usual)
        ):
            raise place.error(
                f"both {quoted(rivals[0])} and {quoted(rivals[1])} could be the {role} column. "
                "Rename or delete one."
            )
    for column in () if header.weight else header.unexplained:
        cell = header.cells[column]
        near = difflib.get_close_matches(plain(cell), ["probability", "count"], 1, 0.75)
        if near or "prob" in plain(cell):
            raise place.error(
                f"the column {quoted(cell)} is unknown. Did you mean "
                f"{quoted(near[0] if near else 'probability')}? If not, rename or delete it."
            )
