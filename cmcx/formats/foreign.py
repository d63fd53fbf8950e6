"""Kinds of file that cmcx knows but does not read, and how to get a model from each."""

import re
from typing import NoReturn

from cmcx.formats.reading import ModelFile, markov_chain_error

_AS_CSV = "as a row of a CSV file with the columns state, control and next_state"
_FLAT = "Give nested or parallel states one flat name for each combination."
# What shows the kind, what to call it, and the way to a model.
_KINDS = (
    (
        r"^[ \t]*module\s+\w+\s*(=|\w+\s*:\s*(\[|bool|int|clock)|\[|//)",
        "PRISM source code",
        "Have PRISM build it, with: prism FILE -exporttrans model.tra -exportlabels model.lab. "
        "Then read model.tra.",
    ),
    (
        r'"jani-version"\s*:',
        "a JANI model",
        "Have Storm build it, with: storm --jani FILE --buildchoicelab --exportbuild model.drn. "
        "Then read model.drn.",
    ),
    (
        r"<(\w+:)?scxml\b",
        "an SCXML statechart",
        f"Write each <transition>, with its state, event and target, {_AS_CSV}. {_FLAT}",
    ),
    (
        r'"(sourceVertexId|startElementId)"\s*:|<graphml\b',
        "a GraphWalker model or a GraphML drawing",
        f"Write each edge, with its source vertex, name and target vertex, {_AS_CSV}.",
    ),
    (
        r"""\bcreateMachine\s*[(<]|\A(?=(?s:.*)\bstates["']?\s*:\s*\{)(?s:.*)\b(on|initial)["']?\s*:""",
        "an XState machine",
        f"Write each entry under `on`, with its state, event and target, {_AS_CSV}. {_FLAT}",
    ),
    (
        r"^[ \t]*\.[io][ \t]+\d+\s+\.[iops][ \t]+\d+",
        "a KISS2 state table",
        f"Write each line 'input state next output' {_AS_CSV}, with the input as the control. "
        "An input with a - in it needs a row for each value.",
    ),
    (
        r"\A\s*des\s*\(",
        "an Aldebaran transition system",
        f"Write each line (from, label, to) {_AS_CSV}, with the label as the control.",
    ),
    (
        r"\A(?=(?s:.*)^[ \t]*(discount|values)[ \t]*:)(?s:.*)^[ \t]*actions[ \t]*:",
        "an MDP or POMDP in Cassandra's format",
        f"Write each entry 'T: action : state : next p' {_AS_CSV}, and a fourth called "
        "probability. Observations and rewards are not needed.",
    ),
    (
        r"\A\s*(flowchart|graph)[ \t]+(TB|TD|BT|LR|RL)\b(?!\s*\{)",
        "a Mermaid flowchart",
        "Make it a state diagram: start with stateDiagram-v2, and write each transition as "
        "'a --> b : control'.",
    ),
    (
        r"""\A\s*(\[\s*)?\{\s*"|\A\s*<(\?xml|!doctype|html)""",
        "JSON or XML of a kind that holds no model known to cmcx",
        f"Write each transition {_AS_CSV}.",
    ),
)
_DOT = re.compile(r"^[ \t]*(strict\s+)?digraph\b", re.MULTILINE | re.IGNORECASE)
_SAMPLE = 2**16  # characters that show a file's kind
_TYPE = re.compile(
    r'(?:^[ \t]*|"type"\s*:\s*")(dtmc|ctmc|probabilistic|stochastic|pomdp|popta|pta|smg|csg|ma)\b',
    re.MULTILINE,
)


def recognises(file: ModelFile) -> bool:
    return _kind(file) is not None


def read(file: ModelFile) -> NoReturn:
    """Refuse the file by its name."""
    name, advice = _kind(file) or _KINDS[0][1:]
    # Building such a model would only lead to another refusal.
    declared = _TYPE.search(file.text[:_SAMPLE]) if "build it" in advice else None
    if declared and declared[1] in ("dtmc", "ctmc", "probabilistic", "stochastic"):
        fix = "Model it as an mdp, with an action for each control, and export that."
        raise markov_chain_error(file.place, f"{name} of type {declared[1]}", fix)
    if declared:
        advice = f"Its type is {declared[1]}, and cmcx needs an mdp. Model it as one. {advice}"
    raise file.place.error(f"this is {name}, which cmcx does not read. {advice}")


def _kind(file: ModelFile) -> tuple[str, str] | None:
    top = file.text[:_SAMPLE]
    if _DOT.search(top):  # whose labels and comments may quote anything
        return None
    found = (kind[1:] for kind in _KINDS if re.search(kind[0], top, re.MULTILINE))
    return next(found, None)
