"""Ask and tell, for people who own the loop."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Self

from cmcx import limits
from cmcx.errors import InputError, Place
from cmcx.experiment.job import Location
from cmcx.live.learner import Learner
from cmcx.model.builder import check_controls, check_states
from cmcx.model.chain import Chain, unknown_chain
from cmcx.model.policy import Policy, for_horizon
from cmcx.store.lineage import left_behind, observed_counts, tuned_policy
from cmcx.store.run import Run, open_run, saved_chain

WITHOUT_MODEL = Policy("lookahead")
_ENDLESS = 2**31  # steps; an explorer has no horizon of its own


def named_chain(
    states: Iterable[str | int],
    controls: Iterable[str | int],
    start: str | int | None,
    place: Place,
) -> Chain:
    if isinstance(states, str | int) or isinstance(controls, str | int):
        raise place.error("states and controls are lists of names. Give them like range(3).")
    state_names, control_names = (tuple(dict.fromkeys(map(str, one))) for one in (states, controls))
    if not state_names or not control_names:
        raise place.error('with no model, the lists "states" and "controls" are needed. Give both.')
    check_states(len(state_names), place)
    check_controls(len(control_names), place)
    if len(state_names) * len(control_names) > limits.LIVE_PAIRS:
        raise place.error(
            f"states × controls is over the limit of {limits.LIVE_PAIRS:,}. Use fewer."
        )
    chain = unknown_chain(state_names, control_names)
    return chain if start is None else replace(chain, start=chain.find_state(str(start), place))


class Explorer(Learner):
    """Chooses the controls for a system that you drive.

    Made from names alone it uses the lookahead rule, and starts in the first state by default.
    """

    def __init__(
        self,
        states: Iterable[str | int],
        controls: Iterable[str | int],
        *,
        start: str | int | None = None,
        alpha: float = 0.05,
    ) -> None:
        if not limits.ALPHA[0] <= alpha <= limits.ALPHA[1]:
            raise InputError(
                "alpha is out of range. Use a value from {:g} to {:g}.".format(*limits.ALPHA)
            )
        chain = named_chain(states, controls, start, Place("Explorer"))
        super().__init__(chain, WITHOUT_MODEL, alpha, {})

    @classmethod
    def from_run(cls, run: Run | Location, *, fresh: bool = False) -> Self:
        """With a run's tuned policy and, unless `fresh`, its counts from a live system."""
        run = run if isinstance(run, Run) else open_run(run)
        explorer, counts = cls.__new__(cls), {} if fresh else observed_counts(run)
        if not fresh and (note := left_behind(run, counts)):
            warnings.warn(f"{note} Pass fresh=True to say so.", stacklevel=2)
        policy = for_horizon(tuned_policy(run), _ENDLESS)
        Learner.__init__(explorer, saved_chain(run.path), policy, run.summary["alpha"], counts)
        return explorer
