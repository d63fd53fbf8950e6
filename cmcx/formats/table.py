"""CSV and TSV tables of probabilities, of counts, or of single transitions."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

from cmcx.errors import Place, listed, quoted
from cmcx.formats.cells import read_cell
from cmcx.formats.numbers import parse_number, read_probability
from cmcx.formats.text import TextFile
from cmcx.model.builder import RowCollector, build_chain
from cmcx.model.chain import Chain

# Headings, best first, as they stand once case, spaces and punctuation are gone.
_HEADINGS = {
    "state": "state fromstate sourcestate currentstate source from src s",
    "control": "control action input event command act a u",
    "next_state": "nextstate tostate targetstate newstate target to next dst dest destination "
    "successor snext nexts sprime s' state' s2 sp",
    "probability": "probability probabilities prob proba pr p chance percent percentage "
    "transitionprobability",
    "count": "count counts n frequency freq occurrences weight",
}
_NAMES = ("state", "control", "next_state")
_DELIMITERS = ",;\t|"
_TITLE_LINES = 50
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' \xa0\u202f’]\d{3})+")


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    columns: dict[str, int]


def read_table(file: TextFile) -> Chain:
    header = _find_header(file)
    kind = next((role for role in ("probability", "count") if role in header.columns), None)
    notes = () if kind else (_log_note(header, file.place),)
    weight_column = header.columns[kind] if kind else 0
    percent = bool(re.search("%|percent", header.cells[weight_column], re.IGNORECASE))
    first, second, third = (header.columns[role] for role in _NAMES)

    spellings: dict[str, str] = {}

    @cache
    def name(cell: str) -> str:
        """An accent can be stored in two ways, and rows from two machines may mix them."""
        return spellings.setdefault(unicodedata.normalize("NFC", read_cell(cell)), read_cell(cell))

    rows = RowCollector(file.place)
    for line, cells in _records(file, header):
        names = name(cells[first]), name(cells[second]), name(cells[third])
        if not all(names):
            raise file.place.at(line).error(
                f"the {_NAMES[names.index('')]} is empty. Fill it in, or delete the row."
            )
        weight, cell = 1.0, cells[weight_column]
        if kind == "count":
            weight = _count(cell.strip(), header.delimiter, file.place, line)
        elif kind == "probability":
            weight = read_probability(cell.replace(",", "."), file.place, line)
            weight /= 100 if percent and "%" not in cell else 1
        rows.add(*names, weight, line)
    chain = build_chain(rows.rows(), file.place, counts=kind != "probability")
    return replace(chain, notes=(*notes, *chain.notes))


def _plain(heading: str) -> str:
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", unicodedata.normalize("NFKC", heading))
    return re.sub(r"[^\w']|_", "", bare.casefold().replace("’", "'"))


def _columns(cells: list[str]) -> dict[str, int]:
    plain = [_plain(cell) for cell in cells]
    found = {
        role: [plain.index(heading) for heading in headings.split() if heading in plain]
        for role, headings in _HEADINGS.items()
    }
    return {role: indices[0] for role, indices in found.items() if indices}


def _find_header(file: TextFile) -> _Header:
    best = _Header(1, ",", [], {})
    top = islice(io.StringIO(file.text[: 2**16], newline=""), _TITLE_LINES)
    for line, text in enumerate(top, 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            header = _Header(line, delimiter, cells, _columns(cells))
            if all(role in header.columns for role in _NAMES):
                _refuse_repeated_headings(header, file.place)
                return header
            if len(header.columns) > len(best.columns):
                best = header
    if len(best.columns) < 2:
        raise file.place.error(
            "this is not a maze, DOT, PRISM or NumPy model, and it has no table header. A table "
            "needs the columns state, control and next_state, and may add probability or count."
        )
    missing = next(role for role in _NAMES if role not in best.columns)
    raise file.place.at(best.line).error(
        f"the header has no {missing} column, only {listed(map(quoted, best.cells), 12)}. "
        f"Call one of them {missing}."
    )


def _refuse_repeated_headings(header: _Header, place: Place) -> None:
    plain = [_plain(cell) for cell in header.cells]
    for column in header.columns.values():
        if plain.count(plain[column]) > 1:
            raise place.at(header.line).error(
                f"two columns are called {quoted(header.cells[column])}. Rename or delete one."
            )


def _log_note(header: _Header, place: Place) -> str:
    """Reading a misspelt probability column as a log would be a silent misread."""
    used = header.columns.values()
    others = [cell for i, cell in enumerate(header.cells) if i not in used and cell.strip()]
    for cell in others:
        near = difflib.get_close_matches(_plain(cell), ["probability", "count"], 1, 0.75)
        if near or "prob" in _plain(cell):
            raise place.at(header.line).error(
                f"the column {quoted(cell)} is unknown. Did you mean "
                f"{quoted(near[0] if near else 'probability')}? If not, rename or delete it."
            )
    ignored = f" Ignored columns: {listed(map(quoted, others))}." if others else ""
    return f"{place} has no probability or count column, so each row counts once.{ignored}"


def _records(file: TextFile, header: _Header) -> Iterator[tuple[int, list[str]]]:
    stream = islice(io.StringIO(file.text, newline=""), header.line, None)
    reader = csv.reader(stream, delimiter=header.delimiter, skipinitialspace=True)
    needed = max(header.columns.values()) + 1
    width = max(i for i, cell in enumerate(header.cells) if cell.strip()) + 1
    line = header.line + 1
    try:
        for cells in reader:
            whole = len(cells) == width and cells[needed - 1].strip() and cells != header.cells
            if whole or not _is_filler(cells, header):
                if len(cells) < needed or "".join(cells[width:]).strip():
                    raise file.place.at(line).error(
                        f"this row has {len(cells)} cells and the header has {width}. Add what is "
                        f"missing, or put quotes round a cell that holds {header.delimiter!r}."
                    )
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise file.place.at(line).error(
            f"cannot read this row ({error}). Close its quote."
        ) from None


def _is_filler(cells: list[str], header: _Header) -> bool:
    """An empty row, a comment, or the header again where two files were joined."""
    filled = [cell for cell in cells if cell.strip()]
    comment = len(filled) < len(_NAMES) and filled and filled[0].startswith("#")
    return not filled or bool(comment) or cells == header.cells


def _count(cell: str, delimiter: str, place: Place, line: int) -> float:
    if cell.isdecimal():
        return float(cell)
    if _GROUPED.fullmatch(cell):
        digits = re.sub(r"\D", "", cell)
        if re.fullmatch(r"\d+\.\d+" if delimiter == "," else r"\d+[.,]\d+", cell):
            raise place.at(line).error(
                f"the count {quoted(cell)} could be {digits} or a fraction. "
                "Write counts as whole numbers with no separator."
            )
        return float(digits)
    try:
        return parse_number(cell.replace(",", "."))
    except ValueError:
        raise place.at(line).error(
            f"the count {quoted(cell)} is not a number. Write a whole number, 0 or more."
        ) from None
