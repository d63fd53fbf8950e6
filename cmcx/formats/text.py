"""Bytes on disk to text, however they were saved."""

import codecs
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from cmcx.errors import Place, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1251, 1253, 1255, 1256, 1250, 874, 932, 936, 949, 950)]


@dataclass(frozen=True)
class TextFile:
    path: Path
    text: str
    notes: tuple[str, ...] = ()

    @property
    def place(self) -> Place:
        return Place(str(self.path))


def read_bytes(path: Path, limit: int) -> bytes:
    place = Place(str(path))
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise place.error("this is a folder or a device, not a file. Name a file.")
        if status.st_size > limit:
            raise place.error(
                f"the file is too large: {status.st_size / 2**20:,.0f} MiB, and the limit is "
                f"{limit // 2**20} MiB. Use a smaller one."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise place.error("there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise place.error(f"cannot read it ({cause}). Check the path and permissions.") from None


def decode(path: Path, data: bytes, encoding: str | None = None) -> TextFile:
    """Line ends are left as they are: a quoted CSV cell may hold one."""
    place = Place(str(path))
    notes: tuple[str, ...] = ()
    encoding = encoding or _unicode_encoding(data)
    if encoding is None:
        encoding = _code_page(data)
        notes = (
            f"{path} is not UTF-8, and was read as Windows code page {encoding}. If names look "
            "wrong, save it as UTF-8 (or, for a model file, set cmc.encoding).",
        )
    try:
        text = data.decode(encoding).lstrip("\ufeff").removesuffix("\x1a")
    except LookupError:
        raise place.error(f"{quoted(encoding)} is no text encoding. Try cp1252.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise place.at(line).error(f"this is not {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise place.error("this is a binary file, not text. Save it as UTF-8 text.")
    if not text.strip():
        raise place.error("the file is empty. Check that it was saved.")
    if text.lstrip().startswith("```"):  # pasted from Markdown; blanking keeps the line numbers
        text = re.sub(r"^```\w*[ \t]*(?=\r?$)", "", text, flags=re.MULTILINE)
    return TextFile(path, text, notes)


def read_text(path: Path, limit: int, encoding: str | None = None) -> TextFile:
    return decode(path, read_bytes(path, limit), encoding)


def lines_of(text: str) -> list[str]:
    """Lines as an editor numbers them."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    # UTF-8 with a stray byte is still UTF-8, and decoding it will say where that byte is.
    text = data.decode("utf-8", "surrogateescape")
    characters = len(text) - len(text.encode("ascii", "ignore"))
    stray = len(data) - len(text.encode("utf-8", "ignore"))
    return "utf-8" if (stray <= 1 and 2 * stray <= characters) or 10 * stray < characters else None


def _code_page(data: bytes) -> str:
    """Western text has its accents in ones and twos; other scripts have whole words of them.

    The detector alone often mistakes a few Western accents for another page.
    """
    sample = b"\n".join(re.findall(rb"[\x40-\x7e]*+[\x80-\xff][\x40-\xff]*", data[: 2**20])[:2000])
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if sum(runs) <= 2 * len(runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
