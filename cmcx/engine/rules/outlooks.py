"""Each pair's Q = own + weight · V(target) + hope · top, and the best of them in a state.

`top` is the best value among the states that the pair's own state leads to. Finding the best pair
is most of lookahead's work, and Numba does not vectorise so short a loop. So `_four_keys` does in
LLVM's portable vectors what `_one_key` does for one pair, with the same results to the last bit.
"""

from itertools import starmap
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from cmcx.engine.choices import TAG, Choices, span, state_of
from cmcx.engine.jit import at, bits_of, inlined, seldom
from cmcx.engine.memory import Sizes
from cmcx.model.arrays import Floats, Ints

NOWHERE = 0  # the place in `worth` of no state. It holds 0, and a state's place is its number + 1
_WIDTH = 4  # doubles in the vectors of most processors


class Outlooks(NamedTuple):
    own: Floats
    weight: Floats
    target: Ints  # as a place in `worth`
    hope: Floats | None  # none where no pair has any, which leaves that term out of the kernels
    worth: Floats  # V


def blank_outlooks(sizes: Sizes, hopeful: bool) -> Outlooks:
    own, weight, hope = np.zeros((3, sizes.pairs))
    target, worth = np.zeros(sizes.pairs, np.uint32), np.zeros(sizes.states + 1)
    return Outlooks(own, weight, target, hope if hopeful else None, worth)


@inlined
def best_outlook(
    outlooks: Outlooks, choices: Choices, state: int, floor: float, top: float
) -> tuple[int, float]:
    """Return the state's highest key by Q, and the best V of its pairs' targets.

    In a Q, no V counts for less than `floor`. The keys in `choices` must hold no score of their
    own. Other numbers of pairs than four are marked as seldom only to guide the compiler.
    """
    (own, weight, target, hope, worth), keys = outlooks, choices.keys
    (pair, end), best, highest = span(choices, state), 0, 0.0
    if seldom(end - pair < _WIDTH):
        # The second test always holds, but it keeps the compiler from a slow vectorisation.
        while pair < end and state_of(choices, pair) == state:
            key, value = _one_key(own, weight, target, hope, worth, keys, pair, floor, top)
            best, highest, pair = max(best, key), max(highest, value), pair + 1
        return best, highest
    best, highest = _four_keys(own, weight, target, hope, worth, keys, pair, floor, top)
    while seldom(pair + _WIDTH < end):  # the last four may overlap those before, which does no harm
        pair = min(pair + _WIDTH, end - _WIDTH)
        key, value = _four_keys(own, weight, target, hope, worth, keys, pair, floor, top)
        best, highest = max(best, key), max(highest, value)
    return best, highest


@inlined
def _one_key(
    own: Floats,
    weight: Floats,
    target: Ints,
    hope: Floats | None,
    worth: Floats,
    keys: Ints,
    pair: int,
    floor: float,
    top: float,
) -> tuple[int, float]:
    """Return the pair's key by its Q, and the V of its target."""
    value = at(worth, at(target, pair))
    score = at(own, pair) + at(weight, pair) * max(value, floor)
    if hope is not None:
        score += at(hope, pair) * top
    return (bits_of(score) & ~TAG) | at(keys, pair), value


def _vector_code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the code of `_four_keys`."""
    own, weight, target, hope, worth, keys = (
        None if kind == numba.none else context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[:6], arguments, strict=False)
    )
    pair, floor, top = arguments[6:]
    word, index = ir.IntType(64), ir.IntType(32)
    words, indices, floats = (ir.VectorType(one, _WIDTH) for one in (word, index, ir.DoubleType()))

    def load(array: Any, kind: Any, offset: int = 0) -> Any:
        address = builder.gep(builder.gep(array, [pair], True), [word(offset)], True)
        return builder.load(builder.bitcast(address, kind.as_pointer()), typ=kind, align=4)

    def joined(numbers: Any) -> Any:
        vector = ir.Constant(floats, None)
        for place, number in enumerate(numbers):
            vector = builder.insert_element(vector, number, index(place))
        return vector

    def larger(first: Any, second: Any) -> Any:
        compare = builder.icmp_signed if first.type == words else builder.fcmp_ordered
        return builder.select(compare(">", first, second), first, second)

    def largest(vector: Any) -> Any:
        for places in [2, 3, 0, 1], [1, 0, 3, 2]:
            vector = larger(vector, builder.shuffle_vector(vector, vector, indices(places)))
        return builder.extract_element(vector, index(0))

    places = (load(target, index, lane) for lane in range(_WIDTH))
    value = joined(builder.load(builder.gep(worth, [builder.zext(at, word)])) for at in places)
    onward = builder.fmul(load(weight, floats), larger(value, joined([floor] * _WIDTH)))
    score = builder.fadd(load(own, floats), onward)
    if hope is not None:
        score = builder.fadd(score, builder.fmul(load(hope, floats), joined([top] * _WIDTH)))
    scored = builder.and_(builder.bitcast(score, words), words([~TAG] * _WIDTH))
    best = largest(builder.or_(scored, load(keys, words)))
    return context.make_tuple(builder, signature.return_type, [best, largest(value)])


def _four_keys_in_python(*arguments: Any) -> tuple[int, float]:
    *arrays, first, floor, top = arguments
    rows = ((*arrays, pair, floor, top) for pair in range(first, first + _WIDTH))
    keys, values = zip(*starmap(_one_key, rows), strict=True)
    return max(keys), max(values)


def _typed(
    _: Any,
    own: Any,
    weight: Any,
    target: Any,
    hope: Any,
    worth: Any,
    keys: Any,
    pair: Any,
    floor: Any,
    top: Any,
) -> Any:
    result = numba.types.Tuple((numba.int64, numba.float64))
    return result(own, weight, target, hope, worth, keys, numba.int64, floor, top), _vector_code


# The highest of `_one_key`'s results, each apart, for the four pairs from `pair` on.
_four_keys: Any = _four_keys_in_python if numba.config.DISABLE_JIT else intrinsic(_typed)
