"""CSV and TSV tables of probabilities, of counts, or of single transitions."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from cmcx.errors import Place, counted, listed, quoted
from cmcx.formats.cells import read_cell, write_cell
from cmcx.formats.numbers import parse_number, read_probability
from cmcx.formats.reading import ModelFile, Reading
from cmcx.formats.table_header import NAMES, Header, find_header, plain
from cmcx.formats.text import TextFile
from cmcx.formats.writing import Export, dead_ends, encoded, with_self_loops
from cmcx.model.builder import RowCollector, Rows, build_chain
from cmcx.model.chain import Chain

_END = "\0"  # a last line of our own; no text file holds one
_EXACT_NAMES = "# cmcx: names are exact"
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' \xa0\u202f’]\d{3})+")


def recognises(file: ModelFile) -> bool:
    return file.text.startswith(",".join(NAMES))


def read(file: ModelFile) -> Reading:
    return Reading(_read_table(file.decoded), "a table", start_guessed=True)


def write(export: Export, path: Path) -> dict[Path, bytes]:
    """Write a row for each transition. The start's come first, since that is how it is told."""
    chain = export.chain
    # A dead end needs a row of its own only if it must come first, or no other row names it.
    ends = dead_ends(chain)
    unnamed = ends[(ends == chain.start) | ~np.isin(ends, chain.target)]
    controls, rows = with_self_loops(export, unnamed)
    rows.sort(key=lambda row: row.state != chain.start)
    states, controls = list(map(write_cell, chain.states)), list(map(write_cell, controls))
    header = [*NAMES, "probability"]
    if export.counts is not None:
        header.append("count")
    if export.intervals is not None:
        header += ["low", "high"]
    lines = [",".join(header)]
    for row in rows:
        numbers = [row.probability, row.times, *(row.interval or ())]
        cells = [states[row.state], controls[row.control], states[row.target]]
        lines.append(",".join(cells + [repr(one) for one in numbers if one is not None]))
    names = {*chain.states, *chain.controls}
    if len({unicodedata.normalize("NFC", name) for name in names}) < len(names):
        lines.append(_EXACT_NAMES)
    return {path: encoded(lines)}


def _read_table(file: TextFile) -> Chain:
    header = find_header(file)
    kind = header.weight
    weight_column = header.columns[kind] if kind else 0
    percent = bool(re.search("%|percent", header.cells[weight_column], re.IGNORECASE))
    first, second, third = (header.columns[role] for role in NAMES)
    spellings: dict[str, str] = {}

    @cache
    def name(cell: str) -> str:
        """An accent can be stored in two ways, and rows from two machines may mix them."""
        if file.text.rstrip().endswith(_EXACT_NAMES):
            return read_cell(cell)
        return spellings.setdefault(unicodedata.normalize("NFC", read_cell(cell)), read_cell(cell))

    collector = RowCollector(file.place)
    for line, cells in _records(file, header):
        names = name(cells[first]), name(cells[second]), name(cells[third])
        if not all(names):
            if "".join(names).casefold().rstrip(":") in ("total", "sum"):  # under a spreadsheet
                continue
            raise file.place.at(line).error(
                f"the {NAMES[names.index('')]} is empty. Fill it in, or delete the row."
            )
        weight, cell = 1.0, cells[weight_column]
        if kind == "count":
            weight = _count(cell.strip(), header.delimiter, file.place, line)
        elif kind == "probability":
            weight = read_probability(cell.replace(",", "."), file.place, line)
            weight /= 100 if percent and "%" not in cell else 1
        collector.add(*names, weight, line)
    rows = collector.rows()
    chain = build_chain(rows, file.place, counts=kind != "probability")
    _refuse_misread_weights(file, header, rows, chain)
    if kind:
        return chain
    ignored = listed(quoted(header.cells[column]) for column in header.unexplained)
    note = f"{file.path} has no probability or count column, so each row counts once."
    return replace(
        chain, notes=(note + f" Ignored columns: {ignored}." * bool(ignored), *chain.notes)
    )


def _refuse_misread_weights(file: TextFile, header: Header, rows: Rows, chain: Chain) -> None:
    place = file.place.at(header.line)
    if header.weight == "count":
        heading = header.cells[header.columns["count"]]
        if plain(heading) != "count" and len(rows.weight) > 2 and (np.diff(rows.weight) == 1).all():
            raise place.error(
                f"the column {quoted(heading)} seems to number the rows. Call it step if so, or "
                "count if it holds counts."
            )
    if header.weight or chain.deterministic or not header.unexplained:
        return
    # A log repeats itself. A table of weights never does, and needs them where a pair branches.
    moves = np.stack((rows.state, rows.control, rows.target))
    if np.unique(moves, axis=1).shape == moves.shape:
        _, cells = next(_records(file, header))
        for column in header.unexplained:
            if re.fullmatch(r"[-+\d.,e/% ]*\d[ %]*", "".join(cells[column : column + 1])):
                raise place.error(
                    f"the column {quoted(header.cells[column])} seems to weigh the rows. Call it "
                    "probability or count if so, and otherwise delete it."
                )


def _records(file: TextFile, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row of data, with its line."""
    stream = islice(io.StringIO(f"{file.text}\n{_END}", newline=""), header.line, None)
    reader = csv.reader(stream, delimiter=header.delimiter, skipinitialspace=True)
    needed = max(header.columns.values()) + 1
    width = max(i for i, cell in enumerate(header.cells) if cell.strip()) + 1
    columns = [header.columns[role] for role in NAMES]
    is_heading = cache(lambda column, cell: plain(cell) == plain(header.cells[column]))
    line = header.line + 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            if not _is_filler(cells):
                if len(cells) < needed or "".join(cells[width:]).strip():
                    raise file.place.at(line).error(
                        f"this row has {counted(len(cells), 'cell')} and the header has {width}. "
                        f"Add what is missing, or quote a cell that holds {header.delimiter!r}."
                    )
                # The header comes again where two files were joined.
                again = is_heading(columns[1], cells[columns[1]])
                if not (again and all(is_heading(column, cells[column]) for column in columns)):
                    yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise file.place.at(line).error(
            f"cannot read this row ({error}). Close its quote."
        ) from None


def _is_filler(cells: list[str]) -> bool:
    """An empty row, or a comment. A whole row that starts like `#1` is data."""
    if cells and cells[0].startswith("#"):
        return cells[0].startswith("# ") or not "".join(cells[2:]).strip()
    return not "".join(cells).strip()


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
