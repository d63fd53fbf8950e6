"""MDPs and Mealy machines in Graphviz DOT."""

import html
import re
from collections import Counter
from dataclasses import replace

from cmcx.errors import Place, quoted
from cmcx.formats.dot_syntax import Edge, statements
from cmcx.formats.numbers import parse_number, read_probability
from cmcx.formats.text import TextFile
from cmcx.model.builder import RowCollector, build_chain
from cmcx.model.chain import Chain

_Label = tuple[Edge, str]

_START = re.compile(r"__start\d*")
_HEADER = re.compile(r"^\s*(strict\s+)?(di)?graph\b[^{,;]*\{", re.IGNORECASE | re.MULTILINE)


def looks_like_dot(text: str) -> bool:
    return bool(_HEADER.search(text[:4096]))


def read_dot(file: TextFile) -> Chain:
    items = list(statements(file.text, file.place))
    edges = [item for item in items if isinstance(item, Edge)]
    markers = _start_markers(items, edges)
    starts = [edge for edge in edges if edge.source in markers]
    if len({edge.target for edge in starts}) > 1:
        raise file.place.at(starts[-1].line).error("there is a second start edge. Keep one.")
    rows = RowCollector(file.place)
    for item in items:
        if isinstance(item, str) and item not in markers:
            rows.declare(item)

    labels = [
        (e, text) for e in edges if e.source not in markers for text in _labels(e, file.place)
    ]
    notes = _add_mdp(rows, labels) if _is_mdp(labels) else _add_mealy(rows, labels)
    if starts and not _START.fullmatch(starts[0].source):
        notes.append(
            f"The node {quoted(starts[0].source)} was taken to mark the start, not as a state."
        )
    chain = build_chain(rows.rows(), file.place)
    start = chain.find_state(starts[0].target, file.place.at(starts[0].line)) if starts else 0
    return replace(chain, start=start, notes=(*notes, *chain.notes))


def _start_markers(items: list[str | Edge], edges: list[Edge]) -> set[str]:
    """`__start0`, or else a node whose whole part is one unlabelled edge out."""
    named = {item for item in items if isinstance(item, str) and _START.fullmatch(item)}
    ends = Counter(node for edge in edges for node in (edge.source, edge.target))
    bare = (edge for edge in edges if not (edge.label and edge.label.text.strip()))
    return named or {edge.source for edge in bare if ends[edge.source] == 1 and len(edges) > 1}


def _labels(edge: Edge, place: Place) -> list[str]:
    """One edge can stand for several, each with a label of its own."""
    if edge.label is None or not edge.label.text.strip():
        raise place.at(edge.line).error(
            f"the edge {quoted(edge.source)} -> {quoted(edge.target)} has no label. Add "
            '[label="control:probability"] or [label="control/output"]; the start is '
            "marked by an edge from __start0."
        )
    if edge.label.kind == "html":
        head, *output = re.split(r"<br\b[^>]*>", edge.label.text, flags=re.IGNORECASE)
        head = re.sub(r"<[^>]*>", "", head)
        if output:
            return [html.unescape(control) + "/" for control in head.split("|")]
        return [html.unescape(head)]
    lines = [line for line in re.split(r"\\[nl]|\n", edge.label.text) if line.strip()] or [""]
    if "/" in lines[0] and ":" not in lines[0]:  # a long output may run on over several lines
        return [line for line in lines if "/" in line]
    return lines


def _is_mdp(labels: list[_Label]) -> bool:
    """Either kind of label can hold ':' and '/', as in `go:1/3` and `get/code:200`.

    A label that fits one kind alone is a vote. A few typing slips then get their own message,
    where demanding that every label fit would silently read the file as the other kind.
    """
    votes = 0
    for _, label in labels:
        control, colon, tail = label.rpartition(":")
        try:
            chance = parse_number(tail) if colon else None
        except ValueError:
            chance = None
        if "/" not in label:
            votes += bool(colon) if chance is not None or tail[:1].isdigit() else 0
        elif chance is None or ("/" in control and chance > 1):
            votes -= 1
        elif "/" not in control or 0 < chance < 1:
            votes += 1
    return votes > 0


def _add_mdp(rows: RowCollector, labels: list[_Label]) -> list[str]:
    for edge, label in labels:
        control, _, chance = label.rpartition(":")
        if not control.strip():
            raise rows.place.at(edge.line).error(
                f"the label {quoted(label)} is not control:probability, as the others are. "
                "Write it like go:0.5."
            )
        probability = read_probability(chance, rows.place, edge.line)
        rows.add(edge.source, control.strip(), edge.target, probability, edge.line)
    return []


def _add_mealy(rows: RowCollector, labels: list[_Label]) -> list[str]:
    """Returns notes."""
    seen: dict[tuple[str, str], _Label] = {}
    for edge, label in labels:
        place, control = rows.place.at(edge.line), label.partition("/")[0].strip()
        if not control:
            raise place.error(
                f"the label {quoted(label)} names no control. Write it like control/output."
            )
        if (edge.source, control) not in seen:
            seen[edge.source, control] = edge, label
            rows.add(edge.source, control, edge.target, 1.0, edge.line)
        earlier, written = seen[edge.source, control]
        if (earlier.target, written) != (edge.target, label):
            raise place.error(
                f"state {quoted(edge.source)}, control {quoted(control)} already has another edge, "
                f"on line {earlier.line}, and a Mealy machine is deterministic. Remove one, or "
                "label every edge control:probability. A control ends at the first '/'."
            )
    if not labels or any("/" in label for _, label in labels):
        return []
    return [
        f"{rows.place} has neither control:probability nor control/output labels, so each whole "
        f"label, such as {quoted(labels[0][1])}, is a control with one outcome."
    ]
