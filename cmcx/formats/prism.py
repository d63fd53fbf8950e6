"""Explicit MDP files of PRISM and Storm: transitions in `.tra`, the start in `.lab`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from cmcx import limits
from cmcx.errors import Place, quoted
from cmcx.formats.numbers import read_probability
from cmcx.formats.text import TextFile, lines_of, read_text
from cmcx.model.builder import RowCollector, build_chain, check_states
from cmcx.model.chain import Chain

_HEADER = re.compile(r"mdp|dtmc|ctmc|pomdp|ma|\d+( \d+){1,3}")
_KINDS = {2: "a Markov chain, which has no controls", 4: "a POMDP"}


@dataclass
class _Choice:
    action: str | None
    outcomes: list[tuple[int, float, int]] = field(default_factory=list)  # target, chance, line


def _content(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines_of(text), 1):
        words = line.split()
        if words and not words[0].startswith("#"):
            yield number, words


def looks_like_prism(text: str) -> bool:
    _, words = next(_content(text[:4096]), (0, []))
    return bool(_HEADER.fullmatch(" ".join(words).lower()))


def read_prism(file: TextFile) -> Chain:
    lines = _content(file.text)
    header_line, header = next(lines, (1, []))
    promised = _promised_sizes(header, file.place.at(header_line))
    choices = _read_choices(lines, file.place, promised[0] if promised else None)
    targets = [target for choice in choices.values() for target, _, _ in choice.outcomes]
    if promised and promised[1:] != [len(choices), len(targets)]:
        raise file.place.at(header_line).error(
            f"the header promises {promised[1]:,} choices and {promised[2]:,} transitions, but "
            f"the file has {len(choices):,} and {len(targets):,}. Export it again, whole, or "
            "correct the header."
        )
    size = promised[0] if promised else 1 + max([*targets, *(s for s, _ in choices)], default=0)
    check_states(size, file.place)

    rows = RowCollector(file.place)
    for state in range(size):
        rows.declare(str(state))
    taken: set[tuple[int, str]] = set()
    for (state, number), choice in choices.items():
        control = choice.action or str(number)
        while (state, control) in taken:
            control += f"#{number}"
        taken.add((state, control))
        for target, probability, line in choice.outcomes:
            rows.add(str(state), control, str(target), probability, line)
    return _with_start(build_chain(rows.rows(), file.place), file.path.with_suffix(".lab"))


def _promised_sizes(header: list[str], place: Place) -> list[int] | None:
    if [word.lower() for word in header] == ["mdp"]:
        return None
    numeric = all(word.isdecimal() for word in header)
    if not numeric or len(header) != 3:
        kind = _KINDS.get(len(header) * numeric, "another kind of model")
        raise place.error(
            f"the header {quoted(' '.join(header))} is that of {kind}. Export an MDP: its header "
            "is 'states choices transitions' (PRISM) or 'mdp' (Storm)."
        )
    sizes = [_index(word, place, None) for word in header]
    check_states(sizes[0], place)
    return sizes


def _index(word: str, place: Place, line: int | None, states: int | None = None) -> int:
    if not word.isdecimal() or len(word) > 18:
        raise place.at(line).error(
            f"{quoted(word)} is not a state or choice number. Write a whole number from 0."
        )
    if states is not None and int(word) >= states:
        raise place.at(line).error(
            f"state {word} is beyond the header's {states:,} states, which are numbered from 0. "
            "Correct the line or the header."
        )
    return int(word)


def _read_choices(
    lines: Iterator[tuple[int, list[str]]], place: Place, states: int | None
) -> dict[tuple[int, int], _Choice]:
    choices: dict[tuple[int, int], _Choice] = {}
    rows_so_far: dict[int, int] = {}
    for line, words in lines:
        state = _index(words[0], place, line, states)
        if len(words) > 1 and ":" in words[1]:  # a whole choice: source p:target ... [action]
            number = rows_so_far[state] = rows_so_far.get(state, -1) + 1
            action = None if ":" in words[-1] else words.pop()
            outcomes = [word.partition(":")[::2] for word in words[1:]]
        elif len(words) in (4, 5):
            number = _index(words[1], place, line)
            action = words[4] if len(words) == 5 else None
            outcomes = [(words[3], words[2])]
        else:
            raise place.at(line).error(
                f"cannot read {quoted(' '.join(words))}. Write 'source choice target probability "
                "[action]' or 'source probability:target ... [action]'."
            )
        choice = choices.setdefault((state, number), _Choice(action))
        if action and choice.action and action != choice.action:
            raise place.at(line).error(
                f"choice {number} of state {state} is called both {quoted(choice.action)} and "
                f"{quoted(action)}. Give it one name."
            )
        choice.action = choice.action or action
        choice.outcomes += [
            (_index(target, place, line, states), read_probability(chance, place, line), line)
            for chance, target in outcomes
        ]
    return choices


def _with_start(chain: Chain, path: Path) -> Chain:
    if not path.is_file():
        return chain
    labels = read_text(path, limits.MODEL_BYTES)
    numbered = re.search(r'(\d+)="init"', labels.text)  # PRISM numbers its labels; Storm does not
    mark = numbered[1] if numbered else "init"
    starts = [
        chain.find_state(words[0].rstrip(":"), labels.place.at(line))
        for line, words in _content(labels.text)
        if words[0].rstrip(":").isdecimal() and mark in words[1:]
    ]
    if len(starts) == 1:
        return replace(chain, start=starts[0])
    start = starts[0] if starts else 0
    note = f"{path} marks {len(starts):,} states as init. The start is {start}; cmc.start sets it."
    return replace(chain, start=start, notes=(*chain.notes, note))
