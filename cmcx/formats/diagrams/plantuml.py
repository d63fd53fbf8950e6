"""PlantUML's state diagrams."""

import re
from collections.abc import Iterator

from cmcx.formats.diagrams.diagram import read_diagram
from cmcx.formats.diagrams.uml import TERMINAL, drawn_diagram, read_statements, without_blocks
from cmcx.formats.reading import ModelFile, Reading
from cmcx.formats.text import lines_of

_HEADER = re.compile(r"(?<![^\r\n])[ \t]*+@startuml")
_BLOCKS = {
    r"/'(?!.*'/).*": r".*'/",
    r'note\s[^:"]*': r"end ?note",
    r"legend(\s+(top|bottom|left|right|center))*": r"end ?legend",
    r"title|header|footer": r"end ?(title|header|footer)",
    r"skinparam\b.*\{": r"\}",
    r"<style>": r"</style>",
}
_DECORATION = re.compile(
    r"(title|caption|header|footer|legend|note|skinparam|skin|hide|show|scale|mainframe)\s+[^\s:]"
    r"|(left to right|top to bottom) direction|!(theme|pragma)\b|\w+\s*\.\.+\s*\w+$",
    re.IGNORECASE,
)


def recognises(file: ModelFile) -> bool:
    return bool(_HEADER.search(file.text))


def read(file: ModelFile) -> Reading:
    lines = list(without_blocks(_diagram_lines(file), _BLOCKS, file.place))
    if not any(TERMINAL in line or line.lower().startswith("state ") for _, line in lines):
        raise file.place.error(
            "this PlantUML has no [*] and declares no state, so it is no state diagram. Mark its "
            "start with '[*] --> a', and write each transition as 'a --> b : control'."
        )
    found = read_statements(lines, _DECORATION, file.place)
    return read_diagram(drawn_diagram(found, file, "PlantUML"), file.place)


def _diagram_lines(file: ModelFile) -> Iterator[tuple[int, str]]:
    """Yield the lines between `@startuml` and `@enduml`, without one-line comments."""
    lines = [line.strip() for line in lines_of(file.text)]
    headers = [number for number, line in enumerate(lines, 1) if _HEADER.match(line)]
    if len(headers) > 1:
        raise file.place.at(headers[1]).error("a second diagram starts here. Keep one to a file.")
    first = headers[0] if headers else 0
    for number, line in enumerate(lines[first:], first + 1):
        if line.startswith("@enduml"):
            return
        before, opening, rest = line.partition("/'")
        if opening and "'/" in rest:
            line = (before + rest.rpartition("'/")[2]).strip()
        if not line.startswith("'") or line.endswith("'/"):
            yield number, line
