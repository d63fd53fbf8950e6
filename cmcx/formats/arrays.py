"""Transition arrays saved by NumPy. Nothing is ever unpickled."""

import io
import math
import tokenize
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cmcx import limits
from cmcx.errors import Place, listed, quoted, suggest
from cmcx.formats.reading import Layout as Layout
from cmcx.formats.reading import ModelFile, Reading
from cmcx.formats.writing import Export
from cmcx.model.builder import Rows, build_chain, check_states
from cmcx.model.chain import Chain

# The most entries of the dense array `P` in an export: 32 MiB, or about 1,000 states.
_DENSE_ENTRIES = 2**22
_COLUMNS = ("state", "control", "next_state", "probability")

_USUAL_NAMES = ("p", "q", "t", "transitions", "transition", "probabilities")
_DAMAGE = (ValueError, TypeError, EOFError, OSError, RuntimeError, SyntaxError, OverflowError)


def recognises(file: ModelFile) -> bool:
    return file.data.startswith((npy.MAGIC_PREFIX, b"PK\x03\x04"))


def write(export: Export, path: Path) -> dict[Path, bytes]:
    """Write a column for each fact about a transition, and a dense `P` too where that is small."""
    chain = export.chain
    control = chain.pair_control[chain.transition_pair]
    arrays: dict[str, Any] = {
        "state_names": np.array(chain.states),
        "control_names": np.array(chain.controls),
        "start": chain.start,
        **dict(
            zip(_COLUMNS, (chain.source, control, chain.target, chain.probability), strict=True)
        ),
    }
    if export.counts is not None:
        arrays["count"] = export.counts
    if export.intervals is not None:
        arrays["low"], arrays["high"] = export.intervals
    shape = len(chain.controls), len(chain.states), len(chain.states)
    if math.prod(shape) <= _DENSE_ENTRIES:
        arrays["P"] = np.zeros(shape)
        arrays["P"][control, chain.source, chain.target] = chain.probability
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return {path: buffer.getvalue()}


def read(file: ModelFile) -> Reading:
    if b"state_names.npy" in file.data:
        saved = np.load(io.BytesIO(file.data))
        names = saved["state_names"].tolist(), saved["control_names"].tolist()
        chain = build_chain(Rows(*names, *(saved[name] for name in _COLUMNS)), file.place)
        return Reading(replace(chain, start=int(saved["start"])), "an export of cmcx")
    chain = _read_arrays(file.data, file.place, file.options.layout, file.options.array)
    return Reading(chain, "an array", start_guessed=True)


def _read_arrays(data: bytes, place: Place, layout: Layout | None, name: str | None) -> Chain:
    try:
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            array = _load(archive.open(_member(archive, name, place)), place)
        else:
            array = _load(io.BytesIO(data), place)
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error, tokenize.TokenError) as error:
        raise place.error(
            f"this is not a whole NumPy file ({quoted(error)}). Save it again with numpy.save."
        ) from None
    if _layout(array.shape, layout, place) == "control-state-state":
        array = array.transpose(1, 0, 2)
    check_states(len(array), place)
    state, control, target = np.nonzero(array)
    states, controls = ([str(index) for index in range(size)] for size in array.shape[:2])
    weight = array[state, control, target].astype(float)
    return build_chain(Rows(states, controls, state, control, target, weight), place)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    stream.seek(0)
    return shape, dtype


def _member(archive: zipfile.ZipFile, name: str | None, place: Place) -> str:
    names = [member[:-4] for member in archive.namelist() if member.endswith(".npy")]
    if not names:
        raise place.error(
            "this archive holds no NumPy array. If it is a spreadsheet, save it as CSV."
        )
    if name is not None:
        if name not in names:
            raise place.error(f"there is no array {quoted(name)}. {suggest(name, names)}")
        return name + ".npy"
    cubes = [one for one in names if len(_header(archive.open(one + ".npy"))[0]) == 3] or names
    usual = [one for one in cubes if one.lower() in _USUAL_NAMES]
    if len(cubes) > 1 and len(usual) != 1:
        raise place.error(
            f"cannot tell which of the arrays {listed(map(quoted, cubes))} holds the transition "
            "probabilities. Name it in cmc.array."
        )
    return (usual or cubes)[0] + ".npy"


def _load(stream: IO[bytes], place: Place) -> NDArray[Any]:
    shape, dtype = _header(stream)
    if dtype.kind not in "fiub":
        held = "pickled Python objects, which are never loaded" if dtype.hasobject else dtype
        raise place.error(f"the array holds {held}. Save an array of real numbers.")
    if len(shape) != 3 or 0 in shape:
        raise place.error(
            f"the array has shape {shape}. It needs three axes: (control, state, state) or "
            "(state, control, state)."
        )
    if math.prod(shape) * dtype.itemsize > limits.ARRAY_BYTES:
        raise place.error(
            f"an array of shape {shape} is over the limit of {limits.ARRAY_BYTES // 2**20:,} MiB. "
            "Write its non-zero entries as a CSV table."
        )
    return npy.read_array(stream, allow_pickle=False)


def _layout(shape: tuple[int, ...], given: Layout | None, place: Place) -> Layout:
    axes: dict[Layout, int] = {"control-state-state": 1, "state-control-state": 0}
    fitting = [layout for layout, axis in axes.items() if shape[axis] == shape[2]]
    if given in fitting:
        return given
    if not fitting:
        raise place.error(
            f"shape {shape} is neither (control, state, state) nor (state, control, state). "
            "Put the next state on the last axis."
        )
    if given:
        raise place.error(f"shape {shape} does not fit cmc.layout {given}. Use {fitting[0]}.")
    if len(fitting) == 2 and shape[0] > 1:
        raise place.error(
            f"shape {shape} does not say which axis is the control. Set cmc.layout to "
            "control-state-state (as in pymdptoolbox) or state-control-state (as in QuantEcon), "
            "for example with --set cmc.layout=control-state-state."
        )
    return fitting[0]
