"""What the tries of a deterministic pair are worth. Bounds and best walks are built on this."""

from dataclasses import dataclass

from cmcx.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Profits:
    of_try: Floats  # (N,) in bits, for the first try, the second and so on; they never rise
    exact: bool  # otherwise their running sum is only an upper bound
