"""Systems that differ from their deterministic model, and what a check must find in them."""

import copy

from tests.support.systems import TableSystem, follow


def reachable_states(table, start):
    met = [start]
    for state in met:
        met += {to for outcomes in table[state].values() for to in outcomes} - set(met)
    return sorted(met)


def mutant(table, start, rng, faults=1):
    """Each fault rewires a pair, sends one to a new state, or removes a control."""
    real, states = copy.deepcopy(table), reachable_states(table, start)
    states = [state for state in states if len(table[state]) > 1]
    for index, state in enumerate(rng.sample(states, faults)):
        control, kind = rng.choice(list(table[state])), rng.randrange(3)
        [old] = table[state][control]
        if kind == 0:
            real[state][control] = {rng.choice([other for other in table if other != old]): 1}
        elif kind == 1:
            real[state][control], real[f"new{index}"] = {f"new{index}": 1}, dict(table[old])
        else:
            del real[state][control]
    return real


def assert_finds_every_difference(checked, table, real, start):
    differences = {
        (state, control)
        for state in reachable_states(real, start)
        for control in {*real[state], *table.get(state, ())}
        if real[state].get(control) != table.get(state, {}).get(control)
    }
    assert {change[:2] for change in checked.changes()} == differences != set()
    for change in checked.changes():
        assert follow(TableSystem(real, start), change.path[:-1])[-1] == change.state
        assert (change.path[-1], change.replay) == (change.control, "repeatable")


def drifted(table, rng):
    """Return a pair that works nine times in ten, and the table in which it works six."""
    pairs = [(state, control) for state, own in table.items() for control in own]
    state, control = rng.choice(
        [
            (s, c)
            for s, c in pairs
            if sorted(round(p, 6) for p in table[s][c].values()) == [0.1, 0.9]
        ]
    )
    real = copy.deepcopy(table)
    real[state][control] = {to: 0.6 if p > 0.5 else 0.4 for to, p in table[state][control].items()}
    return (state, control), real
