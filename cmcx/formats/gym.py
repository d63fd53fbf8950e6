"""Gymnasium environments: making one, and reading its transition table."""

import contextlib
import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cmcx.errors import Place, quoted, suggest
from cmcx.model.builder import RowCollector, build_chain
from cmcx.model.chain import Chain


def make_environment(name: str, options: Mapping[str, Any], place: Place) -> Any:
    """An environment with no step limit."""
    try:
        import gymnasium
    except ImportError:
        raise place.error(
            "Gymnasium is not installed. Install cmcx with its extra 'gym', "
            "or run: pip install gymnasium"
        ) from None
    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stderr):
            warnings.simplefilter("ignore")
            return gymnasium.make(name, **{**options, "max_episode_steps": -1})
    except gymnasium.error.DeprecatedEnv as error:
        raise place.error(f"the id {quoted(name)} is retired. {error}") from None
    except gymnasium.error.UnregisteredEnv:
        raise place.error(
            f"Gymnasium has no environment {quoted(name)}. {suggest(name, gymnasium.registry)}"
        ) from None
    except Exception as error:  # an environment's constructor may raise anything
        raise place.error(
            f"Gymnasium could not make {quoted(name)} ({type(error).__name__}: {error}). "
            "Check the id and its options."
        ) from None


def read_gymnasium(name: str, options: Mapping[str, Any], place: Place) -> Chain:
    if ":" in name:
        raise place.error(
            f"{quoted(name)} has the form module:Env, and a config may not import a module. "
            "Use a registered id, or run it live with cmcx explore --gymnasium."
        )
    with contextlib.closing(make_environment(name, options, place)) as environment:
        table = getattr(environment.unwrapped, "P", None)
        starts = getattr(environment.unwrapped, "initial_state_distrib", None)
    if not isinstance(table, Mapping):
        raise place.error(
            f"{quoted(name)} has no transition table (env.unwrapped.P). If its observations and "
            f"actions are discrete, run it live: cmcx explore --gymnasium {name} --horizon 1000"
        )
    chain = _table_chain(table, place)
    if starts is None:
        return chain
    start, possible = str(np.argmax(starts)), np.count_nonzero(starts)
    note = f"{name} has {possible:,} start states. The start is {start}; cmc.start sets another."
    notes = (*chain.notes, note) if possible > 1 else chain.notes
    return replace(chain, start=chain.find_state(start, place), notes=notes)


def _table_chain(table: Mapping[Any, Any], place: Place) -> Chain:
    """States where the episode ends are absorbing, and the best rewarded of them are the goal."""
    endings: dict[str, float] = {}
    rows = RowCollector(place)
    for state, actions in table.items():
        rows.declare(str(state))
        for outcomes in actions.values():
            for chance, target, reward, ends in outcomes:
                if ends and chance > 0:
                    endings[str(target)] = max(reward, endings.get(str(target), reward))
    for state, actions in table.items():
        for action, outcomes in actions.items():
            for chance, target, *_ in [(1.0, state)] if str(state) in endings else outcomes:
                rows.add(str(state), str(action), str(target), chance)
    best = max(endings.values(), default=0)
    goal = sorted(rows.states[state] for state, reward in endings.items() if reward == best)
    terminal = sorted(rows.states[state] for state in endings)
    return replace(build_chain(rows.rows(), place), goal=tuple(goal), terminal=tuple(terminal))
