"""Running a saved policy on another chain, in simulation, as a live run would be."""

from cmcx.errors import InputError
from cmcx.experiment.optimize import run_tuned, with_simulator
from cmcx.live.changes import find_changes
from cmcx.live.known_paths import KnownPaths
from cmcx.live.reference import Reference
from cmcx.model.chain import Chain
from cmcx.model.counts import Counts, by_name, by_pair, lay_out
from cmcx.runs.directory import claimed
from cmcx.runs.options import RunOptions
from cmcx.runs.results import Results, save_results, summarise
from cmcx.runs.run import Run
from cmcx.runs.setup import Setup, save_setup


def rehearse(setup: Setup, carried: Counts, earlier: Chain, options: RunOptions) -> Run:
    """Simulate the setup into a new run, and test its first trajectory against an old model."""
    if not setup.chain.complete:
        raise InputError(
            f"{setup.origin.parent} has no model to simulate. Name a CONFIG, or a live system with "
            "--command, --system or --gymnasium."
        )
    chain, before = lay_out(setup.chain, carried)
    with claimed(str(setup.config.name), options.out) as folder:
        result = with_simulator(
            lambda simulator: run_tuned(simulator, setup), setup.config, chain, options, before
        )
        changes = None
        if earlier.known:
            seen = by_pair(by_name(chain, result.evaluation.counts - before))
            known = KnownPaths({chain.states[chain.start]: 1}, seen.items())
            changes = [
                change._replace(path=known.through(change.state, change.control))
                for change in find_changes(Reference(earlier), seen.items())
            ]
        results = Results("explore", setup, chain, {"parametric": result}, changes=changes)
        save_setup(folder, setup)
        return save_results(folder, results, summarise(results, options.notes), options)
