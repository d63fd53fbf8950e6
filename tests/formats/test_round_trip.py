"""A random chain written in each format reads back the same; a mangled file fails cleanly."""

import io
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

import cmcx
from cmcx.config.load import dump_yaml, load_config
from cmcx.config.model import load_chain
from cmcx.formats.detect import read_model
from cmcx.formats.export import Export, export_files
from cmcx.formats.native import write_native
from cmcx.formats.registry import FORMATS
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


def as_drn(p):
    lines = ["@type: MDP", "@nr_states", str(len(p)), "@model"]
    for state, controls in enumerate(p):
        lines.append(f"state {state}" + " init" * (state == 0))
        for control in np.flatnonzero(controls.any(axis=1)):
            lines.append(f"action {control}")
            lines += [f"{t} : {controls[control, t]}" for t in np.flatnonzero(controls[control])]
    return "\n".join(lines)


def as_choice_nodes(p):
    pairs = np.argwhere(p.any(axis=2))
    edges = [f'n{s}_{c} [shape=point]; {s} -> n{s}_{c} [label="0:{c}"]' for s, c in pairs]
    edges += [f'n{s}_{c} -> {t} [label="{p[s, c, t]}"]' for s, c, t in np.argwhere(p)]
    return "digraph {\n" + "\n".join(edges) + "}"


def as_uml(p, first, last=""):
    arrows = (f"{s} --> {t} : {c} ({p[s, c, t]})" for s, c, t in np.argwhere(p))
    return "\n".join([first, "[*] --> 0", *arrows, last])


def wide_rows(p):
    rows = [[int(s), int(c), *p[s, c].tolist()] for s, c in np.argwhere(p.any(axis=2))]
    return [["state", "action", *range(len(p))], *rows]


def as_workbook(p):
    book = openpyxl.Workbook()
    for row in wide_rows(p):
        book.active.append(list(map(str, row)))  # as text, since openpyxl rounds to 16 digits
    return saved(book.save)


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
    "m.drn": as_drn,
    "choices.dot": as_choice_nodes,
    "outputs.dot": lambda p: as_dot(p).replace(":", " / out:"),
    "m.mmd": lambda p: as_uml(p, "stateDiagram-v2"),
    "m.puml": lambda p: as_uml(p, "@startuml", "@enduml"),
    "wide.csv": lambda p: "\n".join(",".join(map(str, row)) for row in wide_rows(p)),
    "m.xlsx": as_workbook,
    "m.mat": lambda p: saved(savemat, {"P": p.transpose(0, 2, 1)}),
    "m.json": lambda p: write_native(from_array(p)),
    "m.yaml": lambda p: dump_yaml(
        {"cmc": {"transitions": to_transitions(from_array(p))}, "horizon": 9}
    ),
}


def content(name, p):
    written = WRITERS[name](p)
    return written if isinstance(written, bytes) else written.encode()


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), states=st.integers(4, 9), outcomes=st.integers(1, 4))
def test_a_chain_reads_back_the_same(name, seed, states, outcomes):
    p, path = random_array(seed, states, 3, outcomes), Path(name)
    path.write_bytes(content(name, p))
    chain = load_chain(load_config(path)) if name == "m.yaml" else read_model(path)
    first = int(name == "m.mat")  # MATLAB counts from 1
    assert to_table(chain) == {
        tuple(str(index + first) for index in move): p[*move] for move in np.argwhere(p)
    }
    assert chain.states[chain.start] == str(first)


@given(
    steps=st.lists(st.tuples(*[st.integers(0, 2)] * 3), min_size=4, max_size=30),
    has_next=st.booleans(),
)
@settings(max_examples=40)
def test_interleaved_episodes_read_back_as_counted(read, steps, has_next):
    counts, lines = Counter(), ["episode,state,action" + ",next_state" * has_next]
    for row, (episode, state, control) in enumerate(steps):
        later = [str(step[1]) for step in steps[row + 1 :] if step[0] == episode][:1]
        counts.update((str(state), str(control), target) for target in later)
        lines.append(f"{episode},{state},{control}" + f",{''.join(later)}" * has_next)
    table = {move: p for move, p in to_table(read("\n".join(lines))).items() if move[1] != "stay"}
    tries = Counter(move[:2] for move in counts.elements())
    assert table == pytest.approx({move: n / tries[move[:2]] for move, n in counts.items()})


@given(seed=st.integers(0, 10**6), turned=st.booleans())
@settings(max_examples=20)
def test_a_grid_reads_back_either_way_round(read, seed, turned):
    p = random_array(seed, 4, 3)
    cells = np.where(p.any(axis=2), np.char.add("q", p.argmax(axis=2).astype(str)), "")
    grid = np.column_stack((["", "q0", "q1", "q2", "q3"], [list("xyz"), *cells]))
    chain = read("\n".join(map(",".join, grid.T if turned else grid)))
    assert set(to_table(chain)) == {(f"q{s}", "xyz"[c], f"q{t}") for s, c, t in np.argwhere(p)}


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


SMALL = random_array(1, 4, 2, 2)
SAMPLES = {
    **{name: content(name, SMALL) for name in WRITERS},
    **{
        f"export{suffix}": export_files(Export(from_array(SMALL)), Path(f"m{suffix}"))[
            Path(f"m{suffix}")
        ]
        for suffix in (one.suffixes[0] for one in FORMATS if one.write)
    },
    "m.maze": random_maze(3, 3).encode(),
    "blocks.txt": b"4 5\n#####\n#S  #\n#G# #\n#####\n",
    "digits.txt": b"0,1,0\n0,1,0\n0,0,0\n",
    "log.csv": b"episode,t,state,action,done\n0,0,1,a,0\n1,0,2,b,0\n0,1,2,a,1\n1,1,1.0,a,0\n",
    "grid.csv": b"state,coin,push\n->locked,open,locked\nopen,open,locked\n*,,\n",
    "log.npz": saved(np.savez, observations=[0, 1, 0], actions=[0, 1, 1]),
    "sparse.mat": saved(savemat, {"P": np.array([sparse.eye_array(2).tocsc()] * 2, dtype=object)}),
    "m.prism": b"mdp\nmodule m\n s : [0..1];\nendmodule\n",
}


def mangled(data, edits):
    for share, length, piece in edits:
        at = int(share * len(data))
        data = data[:at] + piece + data[at + length :]
    return data


def mangled_inside(data, edits):
    """An archive's checksums would stop any edit at the door, so one member is edited."""
    source, buffer = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    names = source.namelist()
    sheets = [name for name in names if "sheet1" in name]
    chosen = sheets[0] if sheets else names[edits[0][1] % len(names)]
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, mangled(source.read(name), edits * (name == chosen)))
    return buffer.getvalue()


def test_every_format_has_a_sample():
    suffixes = {Path(name).suffix for name in SAMPLES}
    assert all(one.suffixes[0] in suffixes for one in FORMATS if one.suffixes)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=30)
@given(edits=EDITS, inside=st.booleans())
def test_a_mangled_file_gives_a_chain_or_a_clean_error(name, edits, inside):
    data, path = SAMPLES[name], Path(name)
    path.write_bytes((mangled_inside if inside and data[:2] == b"PK" else mangled)(data, edits))
    with suppress(cmcx.InputError):
        chain = load_chain(load_config(path)) if name == "m.yaml" else read_model(path)
        totals = np.bincount(chain.transition_pair, chain.probability, chain.pairs)
        assert chain.complete or name == "m.json"  # a live run's model may have gaps
        assert np.allclose(totals[totals > 0], 1)
        assert 0 <= chain.start < len(chain.states) == len(chain.state_index)
