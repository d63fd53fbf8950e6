"""What the explicit files of the model checkers PRISM and Storm have in common.

They number their states, allow only identifiers as actions and labels, and give an interval in
place of a probability. An export keeps the rest in comments, which both checkers skip:

    cmcx state 3 (1,%202)        the name of state 3, percent-encoded
    cmcx control a_0 0           the name of the action a_0
    cmcx estimate 3 0 4 0.25     the probability of state 3, choice 0 and target 4
"""

import re
from dataclasses import dataclass, field, replace
from itertools import groupby
from urllib.parse import quote, unquote

from cmcx.errors import Place, quoted
from cmcx.formats.numbers import read_probability
from cmcx.formats.reading import ModelFile, Reading
from cmcx.formats.writing import Export, Transition, dead_ends, identifiers, with_self_loops
from cmcx.model.builder import RowCollector, build_chain, check_states
from cmcx.model.chain import Chain
from cmcx.model.names import distinct_control

# A checker keeps a bit for each state and label, so a label for every state takes it quadratic
# memory: 12 MiB at this many states, and over a gigabyte at ten times as many.
_LABELLED_STATES = 10_000
# Both checkers refuse unbounded reachability where an interval starts at 0, since the transition
# might then not exist. This bound stands in for 0, and is too small to change any sum.
_LEAST_BOUND = 1e-300
_KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        """A C E F G I P R S U W X Pmax Pmin Rmax Rmin bool clock const ctmc deadlock double dtmc
        endinit endinvariant endmodule endobservables endrewards endsystem false filter formula
        func global init int invariant label max mdp min module nondeterministic observable
        observables of pomdp popta prob probabilistic pta rate rewards stochastic system true""",
    )
)
_COMMENT = re.compile(r"(?:#|//) cmcx (state|control|estimate) ([^\r\n]*) ([^\r\n ]*)")


@dataclass
class Choice:
    """One choice of one state, as it is read. An outcome is a target, its value and its line."""

    action: str | None
    outcomes: list[tuple[int, str, int]] = field(default_factory=list)


@dataclass(frozen=True)
class CheckerModel:
    """An export in a checker's terms."""

    choices: list[list[tuple[str, list[Transition]]]]  # of each state: an action and its outcomes
    labels: list[list[str]]  # of each state
    comments: list[str]


def checker_model(export: Export) -> CheckerModel:
    """Return the export with a choice in every state, which Storm demands."""
    chain = export.chain
    controls, rows = with_self_loops(export, dead_ends(chain))
    actions = identifiers(controls, "a", _KEYWORDS)
    choices: list[list[tuple[str, list[Transition]]]] = [[] for _ in chain.states]
    estimates = []
    for (state, control), group in groupby(rows, key=lambda row: (row.state, row.control)):
        outcomes, number = list(group), len(choices[state])
        choices[state].append((actions[control], outcomes))
        if export.intervals is not None:
            estimates += [
                f"cmcx estimate {state} {number} {one.target} {one.probability}" for one in outcomes
            ]
    names = [("state", str(index), name) for index, name in enumerate(chain.states)]
    names += [("control", action, name) for action, name in zip(actions, controls, strict=True)]
    comments = [
        f"cmcx {kind} {key} {quote(name, safe='(),/:=+', errors='surrogatepass')}"
        for kind, key, name in names
        if key != name
    ]
    return CheckerModel(choices, _state_labels(chain), comments + estimates)


def written_value(transition: Transition, comma: str) -> str:
    """Return a transition's probability, or its interval if it has one."""
    if transition.interval is None:
        return str(transition.probability)
    low, high = (max(bound, _LEAST_BOUND) for bound in transition.interval)
    return f"[{low}{comma}{high}]"


def _state_labels(chain: Chain) -> list[list[str]]:
    """Return the labels by which a property can name each state."""
    reserved = _KEYWORDS | {"goal"} if chain.goal else _KEYWORDS
    words = identifiers(chain.states, "s", reserved)
    named = set(range(len(words)))
    if len(words) > _LABELLED_STATES:
        named = set(chain.target[chain.probability == 0].tolist())  # the state `unseen`
    labels = [[word] if state in named else [] for state, word in enumerate(words)]
    groups = {"goal": chain.goal, "deadlock": dead_ends(chain).tolist(), "init": [chain.start]}
    for label, states in groups.items():
        for state in states:
            labels[state].insert(0, label)
    return labels


def read_index(word: str, place: Place, line: int | None, states: int | None = None) -> int:
    """Return a state's or a choice's number. With `states`, it must be below that."""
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


def read_choices(
    file: ModelFile, size: int, choices: dict[tuple[int, int], Choice], how: str
) -> Reading:
    """Return the chain of these choices, which are keyed by state and number."""
    check_states(size, file.place)
    comments = {(kind, key): value for kind, key, value in _COMMENT.findall(file.text)}

    def name(kind: str, key: str) -> str:
        return unquote(comments[kind, key]) if (kind, key) in comments else key

    rows = RowCollector(file.place)
    states = [name("state", str(state)) for state in range(size)]
    for index, state_name in enumerate(states):
        if rows.declare(state_name) != index:
            raise file.place.error(
                f"two states are named {quoted(state_name)} in the comments. Rename one."
            )
    taken: set[tuple[str, str]] = set()
    for (state, number), choice in choices.items():
        control = name("control", choice.action) if choice.action else str(number)
        control = distinct_control(states[state], control, number, taken)
        for target, value, line in choice.outcomes:
            if value.startswith("["):
                estimate = comments.get(("estimate", f"{state} {number} {target}"))
                value = estimate or _only_value(value, file.place.at(line))
            probability = read_probability(value, file.place, line)
            rows.add(states[state], control, states[target], probability, line)
    had_intervals = any(kind == "estimate" for kind, _ in comments)
    return Reading(build_chain(rows.rows(), file.place), how, had_intervals=had_intervals)


def _only_value(interval: str, place: Place) -> str:
    low, _, high = interval.strip("[]").partition(",")
    if low.strip() != high.strip():
        raise place.error(
            f"{quoted(interval)} is an interval, and the file has no estimate within it. cmcx "
            "needs one probability for each transition: write that in the interval's place."
        )
    return low


def with_start(reading: Reading, initial: list[int], place: Place) -> Reading:
    """Return the reading, started at the first of the states that are labelled `init`."""
    if not initial:
        return replace(reading, start_guessed=True)
    chain = replace(reading.chain, start=initial[0])
    if len(initial) > 1:
        note = (
            f"{place} marks {len(initial):,} states as init. The start is "
            f"{chain.states[chain.start]}; cmc.start sets it."
        )
        chain = replace(chain, notes=(*chain.notes, note))
    return replace(reading, chain=chain)
