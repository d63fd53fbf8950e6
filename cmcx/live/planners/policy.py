"""Following a policy, by the same choose-and-observe step as a simulation."""

from cmcx.live.experience import Experience
from cmcx.live.learner import Learner, LearnerSettings
from cmcx.live.planners import RESET_ACTION, Action, Planner
from cmcx.model.counts import Counts
from cmcx.runs.summary import Stop


def follow_policy(
    experience: Experience, settings: LearnerSettings, carried: Counts
) -> Planner[Stop]:
    """Act by the policy for as long as there is anything to do."""
    learner = Learner(settings, experience.known, carried)
    for state in experience.visited | experience.announced.keys():
        learner.offer(state, experience.usable[state])
    _catch_up(learner, experience)
    while experience.controls or experience.can_reset:
        action = RESET_ACTION
        if experience.controls:
            action = Action(*learner.choose(experience.state, experience.cost + 1))
        elif is_over(experience):
            break
        yield action
        tell(learner, experience, action)
    return "stuck"


def is_over(experience: Experience) -> bool:
    """Say whether a system with no control now has none after a reset either."""
    return len(experience.starts) == 1 and not experience.usable[experience.start]


def tell(learner: Learner, experience: Experience, action: Action) -> None:
    """Let the learner take in what came of the last action."""
    learner.offer(experience.state, experience.usable[experience.state])
    if action.control is None:
        learner.begin_life(experience.state, by_reset=True)
    else:
        learner.observe(experience.moves[-1])


def _catch_up(learner: Learner, experience: Experience) -> None:
    """Take the learner through the run so far. It plans when it is asked, so it is asked too."""
    period = 1
    ends = [*(life.first_step for life in experience.lives[1:]), len(experience.moves)]
    for life, end in zip(experience.lives, ends, strict=True):
        learner.begin_life(life.state, life.by_reset)
        period += experience.reset_terms.cost if life.by_reset else 0
        for move in experience.moves[life.first_step : end]:
            learner.choose(move[0], period)
            learner.observe(move)
            period += 1
