"""The plans that explore, learn and check start with."""

from dataclasses import replace

from cmcx import limits
from cmcx.config.load import Source, load_config
from cmcx.config.model import load_chain
from cmcx.config.schema import Config
from cmcx.engine.streams import system_seed
from cmcx.errors import InputError, LiveError, Place, counted, listed, quoted
from cmcx.live.connection import Reply
from cmcx.live.plan import Goal, LivePlan
from cmcx.live.planners.hidden_state import Leads, lived_paths
from cmcx.live.reference import Reference
from cmcx.live.session import start_run
from cmcx.live.systems.connect import SystemChoice
from cmcx.model.builder import check_controls, check_states
from cmcx.model.chain import Chain, unknown_chain
from cmcx.model.counts import Counts, by_name, by_pair, lay_out, with_controls
from cmcx.model.policy import Policy, restricted_to
from cmcx.model.resets import Resets
from cmcx.runs import layout
from cmcx.runs.lineage import learned_chain, left_behind, observed_counts
from cmcx.runs.options import RunOptions
from cmcx.runs.run import Run
from cmcx.runs.saved import saved_chain, saved_moves
from cmcx.runs.setup import (
    Origin,
    Setup,
    child_of,
    inherited_policy,
    model_source,
    pinned,
    saved_config,
)

TUNING_KEYS = ("policy", "optimizer", "rollout", "optimal", "compare")  # which no live run reads
WITHOUT_MODEL = Policy("lookahead")

_STEPS_PER_PAIR = 50  # the default horizon of a check under chance: enough to show a large drift
_STEPS_PER_TRY = 4  # of those that --tries asks for; the other three are for travel


def named_chain(states: tuple[str, ...], controls: tuple[str, ...], place: Place) -> Chain:
    """Return a chain of names alone, in which every state has every control."""
    check_states(len(states), place)
    check_controls(len(controls), place)
    if len(states) * len(controls) > limits.LIVE_PAIRS:
        raise place.error(
            f"states × controls is over the limit of {limits.LIVE_PAIRS:,}. Use fewer."
        )
    return unknown_chain(states, controls)


def inherited_setup(parent: Run, config: Source | None, options: RunOptions) -> Setup:
    """Return the parent's policy, on the chain of `config` or else on its own."""
    options.refuse_overrides(
        TUNING_KEYS, "explore runs the saved policy as it is; optimize again to change it."
    )
    origin = child_of(parent)
    own = config is None and not any(key.startswith("cmc") for key in options.overrides)
    if config is None:
        loaded = saved_config(parent.path, options.overrides)
    else:
        loaded = load_config(config, options.overrides)
        origin = replace(origin, source=model_source(loaded.config))
    chain = saved_chain(parent.path) if own else load_chain(loaded)
    if not own and chain.state_index.keys().isdisjoint(saved_chain(parent.path).states):
        raise loaded.place.error(
            f"this chain has no state in common with the run {parent.path}. Name the right run "
            "with --from."
        )
    options.note(*chain.notes)

    saved = inherited_policy(parent, loaded.config.horizon, options)
    policy = restricted_to(chain, saved)
    if lost := _withheld(saved) - _withheld(policy):
        options.note(f"This chain lacks {counted(lost, 'pair')} that the policy withholds.")
    return Setup(pinned(loaded, policy).config, chain, policy, origin)


def _withheld(policy: Policy) -> int:
    return sum(len(one.pairs) for one in policy.restrictions)


def counts_that_fit(chain: Chain, earlier: Counts, options: RunOptions) -> Counts:
    """Return the counts that name only what the chain has, with a note on the rest."""
    carried = by_name(*lay_out(chain, earlier))
    if lost := sum(earlier.values()) - sum(carried.values()):
        options.note(
            f"{counted(lost, 'earlier step')} named what this chain lacks, and did not carry over."
        )
    return carried


def counts_for_live_system(parent: Run, options: RunOptions) -> Counts:
    """Return the parent's counts that came from a live system, and say what became of them all."""
    counts = observed_counts(parent)
    if note := left_behind(parent, counts):
        options.note(note)
    if counts:
        steps = counted(sum(counts.values()), "live step")
        options.monitor.note(f"Counts of {steps} carry over from {parent.path}.")
    return counts


def _bare_config(name: str, options: RunOptions, **keys: object) -> Config:
    """Return the config of a run that has no model, and nothing to tune."""
    tree = {"name": name, "cmc": {"file": layout.MODEL}, "horizon": limits.HORIZON, **keys}
    return pinned(load_config(tree, options.overrides), WITHOUT_MODEL).config


def _own_config(goal: Goal, resets: Resets, name: str, options: RunOptions) -> Config:
    """Return the config of a run of learn or check, whose settings are flags."""
    options.refuse_overrides(
        tuple(Config.model_fields.keys() - {"name", "seed"}), "Only name and seed can be set."
    )
    keys = {"horizon": goal.horizon or limits.HORIZON, "prior": "learned", "reset": vars(resets)}
    return _bare_config(name, options, **keys)


def _as_system_allows(config: Config, first: Reply, options: RunOptions) -> Config:
    """Return the config without its resets if the system has none, and say so."""
    if first.resettable or config.resets.limit == 0:
        return config
    options.note(
        'The program offers no reset, so this run has one life. It can greet with "reset": true, '
        "or --restart starts it again."
    )
    return config.model_copy(update={"reset": None})


def _require_controls(first: Reply) -> None:
    if first.controls is None and first.available is None:
        raise LiveError(
            'the system\'s first reply names no controls. With no model it needs "controls", or '
            '"available" in every reply.'
        )


def _check_fit(chain: Chain, first: Reply, options: RunOptions) -> None:
    """Refuse a system that has nothing to do with its model, and note where it differs at once."""
    if first.controls is not None and first.available is None:
        if chain.control_index.keys().isdisjoint(first.controls):
            raise LiveError(
                f"the system's controls are {listed(map(quoted, first.controls))}, and the model's "
                f"are {listed(map(quoted, chain.controls))}. Use a model with the system's names."
            )
        if unknown := [name for name in first.controls if name not in chain.control_index]:
            options.note(
                "The system lists controls that the model never names, which go untried: "
                f"{listed(map(quoted, unknown))}."
            )


def _start(system: SystemChoice, plan: LivePlan, options: RunOptions) -> Run:
    """Start a run whose plan needs nothing from the system's first reply."""
    setup = plan.setup

    def make_plan(first: Reply) -> LivePlan:
        if plan.reference:
            _check_fit(setup.chain, first, options)
        config = _as_system_allows(setup.config, first, options)
        return replace(plan, setup=replace(setup, config=config))

    seed = system_seed(setup.config.seed, setup.origin.live_steps_before)
    return start_run(system, seed, setup.origin.source, make_plan, options)


def start_explore(system: SystemChoice, setup: Setup, carried: Counts, options: RunOptions) -> Run:
    """Follow a saved policy on a live system."""
    reference = Reference(setup.chain) if setup.chain.known else None
    plan = LivePlan(Goal("explore", setup.config.horizon), setup, carried, reference)
    return _start(system, plan, options)


def start_without_model(system: SystemChoice, options: RunOptions) -> Run:
    """Explore by unrestricted lookahead, for the horizon in the options' overrides."""
    options.refuse_overrides(
        ("cmc", "evaluation", "objective", *TUNING_KEYS),
        "With no model, only name, prior, alpha, reset and seed can be set.",
    )
    config = _bare_config("live", options)

    def make_plan(first: Reply) -> LivePlan:
        _require_controls(first)
        try:
            place = Place("the system's first reply")
            chain = named_chain(first.states or (first.state,), first.controls or (), place)
        except InputError as error:
            raise LiveError(str(error)) from None
        chain = with_controls(chain, {first.state: ()})
        chain = replace(chain, start=chain.state_index[first.state])
        goal = Goal("explore", config.horizon, listed_states=bool(first.states))
        setup = Setup(_as_system_allows(config, first, options), chain, WITHOUT_MODEL, Origin())
        return LivePlan(goal, setup, {}, None)

    return start_run(system, config.seed, {}, make_plan, options)


def start_learn(
    system: SystemChoice, goal: Goal, resets: Resets, parent: Run | None, options: RunOptions
) -> Run:
    """Learn a system that has no model, going on from what the parent saw of it."""
    config = _own_config(goal, resets, system.name, options)
    carried = counts_for_live_system(parent, options) if parent else {}
    origin = replace(child_of(parent), tuning=()) if parent else Origin()
    if system.gymnasium is not None:
        origin = replace(origin, source=system.environment(origin.source))
    if parent and carried and goal.deterministic:
        goal = replace(goal, leads=tuple(_leads(parent, carried).items()))

    def make_plan(first: Reply) -> LivePlan:
        _require_controls(first)
        chain = unknown_chain((first.state,), ())
        if parent and carried:
            chain = learned_chain(parent, carried)[0].names_only()
        setup = Setup(_as_system_allows(config, first, options), chain, WITHOUT_MODEL, origin)
        return LivePlan(goal, setup, carried, None)

    seed = system_seed(config.seed, origin.live_steps_before)
    return start_run(system, seed, origin.source, make_plan, options)


def _leads(parent: Run, counts: Counts) -> Leads:
    """Return the parent's lives that showed each outcome of a pair with several."""
    steps, lives = saved_moves(parent)
    firsts = [index for index, life in enumerate(lives) if not index or life != lives[index - 1]]
    several = ((pair, own) for pair, own in by_pair(counts).items() if len(own) > 1)
    return lived_paths(steps, firsts, ((*pair, target) for pair, own in several for target in own))


def start_check(
    system: SystemChoice,
    goal: Goal,
    resets: Resets,
    reference: Reference,
    origin: Origin,
    options: RunOptions,
) -> Run:
    """Test a system against a model."""
    chain = reference.chain
    if reference.has_chance and goal.horizon is None:
        each = max(_STEPS_PER_PAIR, _STEPS_PER_TRY * goal.tries)
        goal = replace(goal, horizon=min(each * chain.pairs, limits.HORIZON))
    config = _own_config(goal, resets, f"check-{system.name}", options)
    setup = Setup(
        config, chain if reference.counts is None else chain.names_only(), WITHOUT_MODEL, origin
    )
    return _start(system, LivePlan(goal, setup, {}, reference), options)
