"""Heading for the pairs that most need a try, where moves are left to chance.

The lookahead rule does that, with each pair's need as its reward.
"""

from collections import Counter
from collections.abc import Callable

from cmcx.engine.belief import PriorChoice
from cmcx.engine.choices import ENDLESS
from cmcx.live.learner import Learner, LearnerSettings
from cmcx.live.planners import Planner, action_of
from cmcx.live.planners.chart import Chart
from cmcx.live.planners.policy import is_over
from cmcx.model.counts import Move, Pair
from cmcx.model.policy import Policy
from cmcx.model.resets import ONE_LIFE

Need = Callable[[str, str], float]  # of a state and a control; it changes only when they are tried

_FIRST_DOUBT = 8  # steps without a needed try, before it asks whether any can still be reached
# A way that was seen before is given up after it has failed so many times in a row, and so many
# times its usual wait. A real one fails that long less than once in 100,000 times.
_FEWEST_FAILURES, _USUAL_WAITS = 50, 12
# Ways that each work can still make a route that hardly ever does. After this many steps without a
# needed try, and so many more for each pair, the rest is left.
_PATIENCE, _PATIENCE_PER_PAIR = 10_000, 50
_RESET = ("", "")  # stands for a reset among the pairs, whose outcomes are the start states


class _Ways:
    """Which of the map's ways still look open."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._tries: dict[Pair, int] = {}
        self._ways: dict[Pair, dict[str, tuple[int, int]]] = {}  # the count, and when it last rose
        experience = chart.experience
        for move, count in (Counter(chart.counts()) - Counter(experience.moves)).items():
            self.note(move, count)
        for move in *experience.moves, *((*_RESET, life.state) for life in experience.lives):
            self.note(move)

    def note(self, move: Move, count: int = 1) -> None:
        pair, target = move[:2], move[2]
        tries = self._tries[pair] = self._tries.get(pair, 0) + count
        own = self._ways.setdefault(pair, {})
        own[target] = own.get(target, (0, 0))[0] + count, tries

    def _open_from(self, pair: Pair) -> list[str]:
        return [
            target
            for target, (count, last) in self._ways.get(pair, {}).items()
            if self._tries[pair] - last < max(_FEWEST_FAILURES, _USUAL_WAITS * last / count)
        ]

    def lead_to(self, needed: set[Pair]) -> bool:
        """Say whether any of these pairs can be reached from where the system is."""
        chart, experience = self._chart, self._chart.experience
        frontier = [] if experience.ended else [experience.state]
        frontier += self._open_from(_RESET) if chart.can_reset else []
        met = set(frontier)
        for state in frontier:
            for control in chart.controls(state):
                if (state, control) in needed:
                    return True
                new = [target for target in self._open_from((state, control)) if target not in met]
                met.update(new)
                frontier += new
        return False


def _steered_learner(chart: Chart, needs: dict[Pair, float]) -> Learner:
    experience = chart.experience
    horizon, resets = ENDLESS, experience.reset_terms if chart.can_reset else ONE_LIFE
    settings = LearnerSettings(
        Policy("lookahead"), PriorChoice("learned"), horizon, resets, open_world=True, steered=True
    )
    learner = Learner(settings, experience.known, chart.counts())
    for state, controls in experience.known.items():
        if chart.controls(state) != controls:
            learner.offer(state, chart.controls(state))
    for pair, amount in needs.items():
        learner.set_reward(pair, amount, rate=True)
    for life in experience.lives:
        learner.begin_life(life.state, life.by_reset)
    return learner


def steer(chart: Chart, need: Need, until_cost: int | None = None) -> Planner[None]:
    """Seek the neediest pairs, until none with a need can be reached or the cost is spent."""
    experience = chart.experience
    needs = {(s, c): need(s, c) for s in experience.known for c in chart.controls(s)}
    needed = {pair for pair, amount in needs.items() if amount}
    if not needed:
        return
    learner, ways = _steered_learner(chart, needs), _Ways(chart)
    stalled, doubt, offered = 0, 0, dict[str, tuple[str, ...]]()
    controls = chart.controls(experience.state)

    def weigh(pair: Pair, rate: bool) -> None:
        amount = needs[pair] = need(*pair)
        learner.set_reward(pair, amount, rate)
        (needed.add if amount else needed.discard)(pair)

    while needed and (until_cost is None or experience.cost < until_cost):
        can_step = controls and not experience.ended
        if not can_step and (not chart.can_reset or is_over(experience)):
            return
        if stalled >= doubt:
            if not ways.lead_to(needed) or stalled > _PATIENCE + _PATIENCE_PER_PAIR * len(needs):
                return
            doubt = stalled + max(_FIRST_DOUBT, stalled // 4)

        control = learner.choose(experience.state, experience.cost + 1)[0] if can_step else None
        yield action_of(control)

        state, controls = experience.state, chart.controls(experience.state)
        if controls != offered.get(state):
            offered[state] = controls
            learner.offer(state, controls)
            for own in controls:
                if (state, own) not in needs:
                    weigh((state, own), rate=True)
        stalled += 1
        if control is None:
            learner.begin_life(state, by_reset=True)
            ways.note((*_RESET, state))
            continue
        move = experience.moves[-1]
        pair = move[:2]
        if pair in needed:
            stalled, doubt = 0, _FIRST_DOUBT
        weigh(pair, rate=False)
        learner.observe(move)
        ways.note(move)
