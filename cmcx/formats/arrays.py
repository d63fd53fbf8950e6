"""Transition arrays saved by NumPy. Nothing is ever unpickled."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cmcx import limits
from cmcx.errors import Place, listed, quoted, suggest
from cmcx.model.builder import Rows, build_chain, check_states
from cmcx.model.chain import Chain

Layout = Literal["control-state-state", "state-control-state"]

_USUAL_NAMES = ("p", "q", "t", "transitions", "transition", "probabilities")
_DAMAGE = (ValueError, TypeError, EOFError, OSError, RuntimeError, SyntaxError, OverflowError)


def looks_like_arrays(data: bytes) -> bool:
    return data.startswith((npy.MAGIC_PREFIX, b"PK\x03\x04"))


def read_arrays(data: bytes, place: Place, layout: Layout | None, name: str | None) -> Chain:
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
