"""What `check` finds, and how often it cries wolf: part of `make quality`."""

import random
import shutil

from benchmarks.common import in_scratch_folder, print_header, print_row
from benchmarks.models import chains
from tests.support.chains import to_transitions
from tests.support.mutants import assert_finds_every_difference, drifted, mutant
from tests.support.systems import TableSystem, check, config_of, learn, system_of

_RUNS, _FEWER_RUNS, _HORIZON = 200, 50, 20_000


def mutants() -> None:
    print("\nMutants in which `check` found every difference, and nothing else")
    print_header("Model", "Cost if unchanged", "One fault", "Five faults")
    for name, chain in chains("TCP client", "Mosquitto", "TCP server", "Generated protocol"):
        model, table, start = config_of(chain), to_transitions(chain), chain.states[chain.start]
        unchanged, cells = check(model, system_of(chain)).summary, []
        assert unchanged["check"]["passed"]
        for faults, runs in (1, _RUNS), (5, _FEWER_RUNS):
            found = 0
            for seed in range(runs):
                real = mutant(table, start, random.Random(seed), faults)
                checked = check(model, TableSystem(real, start))
                try:
                    assert_finds_every_difference(checked, table, real, start)
                except AssertionError:
                    continue
                found += 1
            cells.append(f"{found} of {runs}")
        print_row((name, f"{unchanged['cost']:,}", *cells))


def _changes(model: object, system: TableSystem, seed: int) -> list[tuple[str, str]]:
    checked = check(model, system, horizon=_HORIZON, seed=seed)
    pairs = [change[:2] for change in checked.changes()]
    shutil.rmtree(checked.path)
    return pairs


def drift() -> None:
    print(f"\nChecks of {_HORIZON:,} steps under chance")
    print_header("Model", "0.9 → 0.6 caught", "False alarms", "False alarms, learned model")
    name, chain = next(chains("mqtt.dot", "Generated lossy protocol"))
    model, table, start = config_of(chain), to_transitions(chain), chain.states[chain.start]
    caught = 0
    for seed in range(_FEWER_RUNS):
        pair, real = drifted(table, random.Random(seed))
        caught += pair in _changes(model, TableSystem(real, start, seed), seed)
    alarms = sum(bool(_changes(model, system_of(chain, seed), seed)) for seed in range(_RUNS))
    learned_alarms = 0
    for seed in range(_RUNS):
        learned = learn(system_of(chain, _RUNS + seed), horizon=_HORIZON // 4)
        learned_alarms += bool(_changes(learned, system_of(chain, seed), seed))
    counts = f"{caught} of {_FEWER_RUNS}", f"{alarms} of {_RUNS}", f"{learned_alarms} of {_RUNS}"
    print_row((name, *counts))


if __name__ == "__main__":
    in_scratch_folder(mutants, drift)
