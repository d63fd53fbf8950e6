"""Arrays from MATLAB, SciPy and reinforcement-learning data sets."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import cmcx
from cmcx import limits
from cmcx.formats.detect import read_model
from cmcx.formats.reading import ReadOptions
from tests.formats.results import assert_doubt, moves, written
from tests.support.chains import random_array, to_array

P = random_array(5, states=4, controls=3, outcomes=3, absent=0)  # p[state, control, next]


def cells(matrices):
    array = np.empty(len(matrices), dtype=object)
    array[:] = matrices
    return array


@pytest.mark.parametrize(
    "variables",
    [
        {"P": P.transpose(0, 2, 1), "R": np.ones((4, 4, 3)), "name": "forest", "about": {"a": 1}},
        {"model": P.transpose(1, 0, 2), "discount": 0.9},
        {"P": cells([P[:, control] for control in range(3)])},
        {"P": cells([sparse.csc_array(P[:, control]) for control in range(3)])},
    ],
)
def test_matlab_arrays(variables):
    savemat("m.mat", variables, do_compression=True)
    chain = read_model(Path("m.mat"))
    assert (to_array(chain) == P).all()
    assert chain.states == ("1", "2", "3", "4")


@pytest.mark.parametrize(
    ("p", "key"), [(random_array(1, 3, 3, 3, 0), None), (np.full((2, 2, 2), 0.5), "cmc.layout")]
)
def test_a_matlab_cube_is_told_by_its_sums_or_else_in_doubt(p, key):
    savemat("m.mat", {"P": p.transpose(0, 2, 1)})
    chain = read_model(Path("m.mat"))
    assert (to_array(chain) == p).all()
    assert_doubt(chain, key)


@pytest.mark.parametrize(
    ("variables", "options", "words"),
    [
        ({"P": np.eye(3)}, {}, "Markov chain"),
        ({"mdp": {"P": P}}, {}, "outside a struct"),
        ({"P": np.eye(3)}, {"format": "4"}, "-v7"),
        ({"P": cells([np.eye(2), np.eye(3)])}, {}, "all of one size"),
    ],
)
def test_a_matlab_file_with_no_model_is_refused(variables, options, words):
    savemat("m.mat", variables, **options)
    with pytest.raises(cmcx.InputError, match=words):
        read_model(Path("m.mat"))


def test_a_matlab_file_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_BYTES", 2**20)
    savemat("m.mat", {})
    packed = zlib.compress(bytes(2**21))
    with Path("m.mat").open("ab") as file:
        file.write(struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(cmcx.InputError, match="limit"):
        read_model(Path("m.mat"))


@pytest.mark.parametrize(
    ("layout", "rows"), [("state-control-state", P), ("control-state-state", P.transpose(1, 0, 2))]
)
def test_a_sparse_matrix_in_either_order(layout, rows):
    sparse.save_npz("m.npz", sparse.csr_array(rows.reshape(-1, 4)))
    assert (to_array(read_model(Path("m.npz"), ReadOptions(layout))) == P).all()


def test_a_matrix_for_each_control():
    np.savez(
        "m.npz", up=P[:, 0], down=P[:, 1], wait=P[:, 2], states=np.arange(4), actions=np.arange(3)
    )
    chain = read_model(Path("m.npz"))
    assert chain.controls == ("up", "down", "wait")
    assert (to_array(chain) == P).all()


def test_a_log_of_positions_with_no_next_observations():
    places = np.array([[0, 0], [0, 1], [5, 5], [5, 6]], dtype=np.float32)
    np.savez("m.npz", observations=places, actions=[1, 1, 2, 2], terminals=[False, True] * 2)
    assert moves(read_model(Path("m.npz"))) == written("(0, 0) 1>(0, 1); (5, 5) 2>(5, 6)")
    np.savez("m.npz", observations=places / 2, actions=[1, 1, 2, 2])
    with pytest.raises(cmcx.InputError, match="a log whose 'observations' are not discrete"):
        read_model(Path("m.npz"))
