"""Excel workbooks. A sheet is read as the table that it would be if it were saved as CSV."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

from cmcx import limits
from cmcx.errors import InputError, Place, listed, quoted, suggest
from cmcx.formats.reading import ModelFile, Reading
from cmcx.formats.tables.header import TITLE_LINES, Header, Line, find_header, no_header
from cmcx.formats.tables.layouts import read_sheet
from cmcx.formats.tables.sheet import Record, Sheet

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # also the wrapper of a workbook with a password
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument"
_LAST_ROW = 2**20  # of any sheet that Excel can hold
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")


def recognises(file: ModelFile) -> bool:
    is_zip = file.data.startswith(b"PK\x03\x04")
    is_sheet = (
        b"xl/workbook." in file.data or _OPEN_DOCUMENT in file.data[:200] if is_zip else False
    )
    return is_sheet or file.data.startswith(_OLD_EXCEL)


def read(file: ModelFile) -> Reading:
    """Read the sheet that `cmc.sheet` names, or else the first that holds a model."""
    if file.data.startswith(_OLD_EXCEL) or _OPEN_DOCUMENT in file.data[:200]:
        raise file.place.error(
            "this is an .xls or OpenDocument file, or a workbook with a password. Save it as "
            ".xlsx with no password, or as CSV."
        )
    sheets = _load(file)
    readings, faults = {}, []
    for title, rows in sheets.items():
        place = Place(f"{file.path}, sheet {quoted(title)}")
        top = [Line(line, "", cells) for line, cells in rows[:TITLE_LINES]]
        header = find_header(top, file.options.columns or {})
        try:
            if header is None:
                raise no_header(place)
            body = _filled_down([row for row in rows if row[0] > header.line], header)
            readings[title] = read_sheet(Sheet(place, header, body.__iter__, file.options))
        except InputError as error:
            # A fault under a whole header is the model's, and no reason to take a later sheet.
            if header and header.is_complete and not readings:
                raise
            faults.append((len(header.columns) if header else 0, error))
    if not readings:
        raise max(faults, key=lambda fault: fault[0])[1] if faults else no_header(file.place)
    (title, reading), *others = readings.items()
    doubts = [
        f"Warning: the sheets {listed(map(quoted, readings))} each hold a model, and the first "
        "was read. Name the right one in cmc.sheet."
    ] * bool(others)
    chain = replace(reading.chain, notes=(*doubts, *reading.chain.notes))
    return replace(reading, chain=chain, how=f"{reading.how}, from the sheet {quoted(title)}")


@contextmanager
def _opening(place: Place) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it raise
        raise place.error(
            f"this is not a whole .xlsx workbook ({quoted(error)}). Save it again, or as CSV."
        ) from None


def _load(file: ModelFile) -> dict[str, list[Record]]:
    """Return the rows of the sheet that is asked for, or else of every visible sheet."""
    import openpyxl

    with _opening(file.place):
        archive = zipfile.ZipFile(io.BytesIO(file.data))
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise file.place.error(
                f"unpacked, this workbook is over the limit of {limits.WORKBOOK_BYTES // 2**20} "
                "MiB. Save its table as CSV."
            )
        book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
        wanted = file.options.sheet
        titles = [sheet.title for sheet in book.worksheets]
        if wanted is not None and wanted not in titles:
            raise file.place.error(f"there is no sheet {quoted(wanted)}. {suggest(wanted, titles)}")
        shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        chosen = shown if wanted is None else [wanted]
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        if any(_FORMULA.search(archive.read(name)) for name in parts):
            formulas = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True)
            for title in chosen:
                _check_formulas(book[title], formulas[title], file.place)
        return {title: _records(book[title], file.place) for title in chosen}


def _rows(sheet: Any, place: Place) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        if number > _LAST_ROW or cells > limits.WORKBOOK_CELLS:
            raise place.error(
                f"the sheet {quoted(sheet.title)} spans more than the limit of {_LAST_ROW:,} rows "
                f"or {limits.WORKBOOK_CELLS:,} cells. Save its table as CSV."
            )
        yield row


def _records(sheet: Any, place: Place) -> list[Record]:
    rows = ((line, list(map(_text, row))) for line, row in enumerate(_rows(sheet, place), 1))
    return [(line, cells) for line, cells in rows if any(cells)]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in cell.number_format:  # shown as a percentage, and stored as a fraction
        return f"{value * 100:.15g}%"
    return repr(value).removesuffix(".0")


def _check_formulas(values: Any, formulas: Any, place: Place) -> None:
    """Refuse a formula that was never worked out, which would look like an empty cell."""
    for results, written in zip(_rows(values, place), _rows(formulas, place), strict=True):
        for result, cell in zip(results, written, strict=True):
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise place.error(
                    f"the formula in cell {cell.coordinate} of the sheet {quoted(values.title)} "
                    "has no saved result. Open the workbook in a spreadsheet and save it again."
                )


def _filled_down(rows: list[Record], header: Header) -> list[Record]:
    """Return the rows, with a state or control that spans merged cells written in each of them.

    Only a table of weights is filled in: in a log an empty cell means something.
    """
    rows = [(line, cells + [""] * (header.width - len(cells))) for line, cells in rows]
    if not (header.is_complete and header.weight):
        return rows
    keys = sorted((header.columns["state"], header.columns["control"]))
    for (_, above), (_, cells) in pairwise(rows):
        for column in keys:
            if cells[column] or not cells[header.columns["next_state"]]:
                break
            cells[column] = above[column]
    return rows
