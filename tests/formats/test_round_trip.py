"""A random chain written in each format reads back the same; a mangled file fails cleanly."""

import io
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cmcx
from cmcx.config.load import dump_yaml, load_config
from cmcx.config.model import load_chain
from cmcx.formats.detect import read_model
from cmcx.formats.native import write_native
from tests.support.chains import from_array, random_array, random_maze, to_table, to_transitions


def as_table(p, separator=",", point="."):
    lines = [("state", "control", "next_state", "probability")]
    lines += [(*move, str(x).replace(".", point)) for move, x in to_table(from_array(p)).items()]
    return "".join(separator.join(line) + "\n" for line in lines)


def as_dot(p):
    edges = (f'{s} -> {t} [label="{c}:{x}"];\n' for (s, c, t), x in to_table(from_array(p)).items())
    return "digraph g {\n" + "".join(edges) + "__start0 -> 0\n}\n"


def as_prism(p, header=None):
    lines = (f"{s} {c} {t} {x} {c}\n" for (s, c, t), x in to_table(from_array(p)).items())
    return (
        (header or f"{len(p)} {p.any(axis=2).sum()} {np.count_nonzero(p)}") + "\n" + "".join(lines)
    )


def as_prism_rows(p):
    lines = (
        f"{s} {' '.join(f'{p[s, c, t]}:{t}' for t in np.flatnonzero(p[s, c]))} {c}\n"
        for s, c in np.argwhere(p.any(axis=2))
    )
    return as_prism(p).partition("\n")[0] + "\n" + "".join(lines)


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


WRITERS = {
    "m.csv": as_table,
    "m.tsv": lambda p: as_table(p, "\t"),
    "german.csv": lambda p: as_table(p, ";", ","),
    "m.dot": as_dot,
    "m.tra": as_prism,
    "storm.tra": lambda p: as_prism(p, "MDP"),
    "rows.tra": as_prism_rows,
    "quantecon.npy": lambda p: saved(np.save, p),
    "toolbox.npz": lambda p: saved(np.savez_compressed, P=p.transpose(1, 0, 2), R=p[0]),
    "m.json": lambda p: write_native(from_array(p)),
    "m.yaml": lambda p: dump_yaml(
        {"cmc": {"transitions": to_transitions(from_array(p))}, "horizon": 9}
    ),
}


def content(name, p):
    written = WRITERS[name](p)
    return written if isinstance(written, bytes) else written.encode()


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), states=st.integers(4, 9), outcomes=st.integers(1, 4))
def test_a_chain_reads_back_the_same(name, seed, states, outcomes):
    p, path = random_array(seed, states, 3, outcomes), Path(name)
    path.write_bytes(content(name, p))
    chain = load_chain(load_config(path)) if name == "m.yaml" else read_model(path)
    assert to_table(chain) == to_table(from_array(p))
    assert chain.states[chain.start] == "0"


@given(seed=st.integers(0, 10**6), height=st.integers(1, 6), width=st.integers(2, 6))
def test_a_maze_reads_back_as_drawn(seed, height, width):
    drawing = random_maze(height, width, seed, loops=0.3)
    Path("m.txt").write_text(drawing)
    lines, steps = (
        drawing.splitlines(),
        {"up": (-1, 0), "down": (1, 0), "left": (0, -1), "right": (0, 1)},
    )
    table = to_table(read_model(Path("m.txt")))
    assert len(table) == 4 * height * width
    for state, control, target in table:
        (row, column), (dy, dx) = divmod(int(state) - 1, width), steps[control]
        is_open = lines[2 * row + 1 + dy][4 * column + 2 + 2 * dx] == " "
        assert int(target) == int(state) + is_open * (dy * width + dx)


_PIECES = [
    b"",
    b"\n",
    b" ",
    b"-1",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"\xff",
    b"\0",
    b"\t",
    b"->",
    b"&a ",
    b"*a",
]
_PIECES += [bytes([symbol]) for symbol in b"\"',:;/{}[]<>|+-.#=0SX"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(_PIECES)), min_size=1, max_size=3
)


@pytest.mark.parametrize("name", [*WRITERS, "m.maze"])
@settings(max_examples=200)
@given(edits=EDITS)
def test_a_mangled_file_gives_a_chain_or_a_clean_error(name, edits):
    data = (
        random_maze(3, 3).encode() if name == "m.maze" else content(name, random_array(1, 4, 2, 2))
    )
    for share, length, piece in edits:
        at = int(share * len(data))
        data = data[:at] + piece + data[at + length :]
    Path(name).write_bytes(data)
    with suppress(cmcx.InputError):
        facts = cmcx.inspect(name)
        assert facts["transitions"] >= facts["pairs"] >= facts["states"] >= 1
        assert np.isfinite(facts["missing_information"])
