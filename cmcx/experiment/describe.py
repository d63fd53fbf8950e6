"""What can be said of a chain before any run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cmcx.config.load import Loaded, Overrides, Source, is_config, load_config
from cmcx.config.model import load_chain
from cmcx.config.problem import make_problem, require_model
from cmcx.experiment.sources import config_of
from cmcx.model.chain import Chain, sizes
from cmcx.model.estimate import missing_after_one_try, missing_information
from cmcx.model.routes import find_routes
from cmcx.model.structure import Structure, absorbing, analyse
from cmcx.monitor import SILENT


def load_model_file(path: Path, overrides: Overrides | None) -> Loaded:
    """A bare model, as the least config that reads it."""
    return load_config({"name": path.stem, "cmc": {"file": str(path)}, "horizon": 1}, overrides)


def inspect(source: Source, *, overrides: Overrides | None = None) -> dict[str, Any]:
    """Validate a config or a model file, and describe its chain."""
    source = config_of(source, SILENT)
    path = None if isinstance(source, Mapping) or is_config(Path(source)) else Path(source)
    loaded = load_model_file(path, overrides) if path else load_config(source, overrides)
    chain, alpha = load_chain(loaded), loaded.config.alpha
    require_model(loaded, chain)
    structure, missing = analyse(chain), missing_information(chain, alpha)
    unreachable = float(missing[~structure.reachable[chain.pair_state]].sum())
    facts: dict[str, Any] = {
        "name": loaded.config.name,
        **sizes(chain),
        "start": chain.states[chain.start],
        "goal": [chain.states[state] for state in chain.goal],
        "reachable": int(structure.reachable.sum()),
        "unreachable": [chain.states[state] for state in np.flatnonzero(~structure.reachable)],
        "absorbing": [chain.states[state] for state in absorbing(chain)],
        "restrictive_pairs": [list(chain.pair_name(pair)) for pair in structure.restrictive],
        "missing_information": float(missing.sum()),
        "unreachable_information": unreachable,
        "irreducible_information": (
            _deterministic_floor(chain, structure, alpha) if chain.deterministic else unreachable
        ),
        "search": None,
        "notes": list(chain.notes),
    }
    if path is None:
        space = make_problem(loaded, chain).space
        facts["search"] = {
            "horizon": loaded.config.horizon,
            "restrictions": len(space.ranges),
            "candidates": space.size if space.size < 2**53 else None,  # past what JSON can hold
            "log10_candidates": round(space.log10_size, 3),
        }
    return facts


def _deterministic_floor(chain: Chain, structure: Structure, alpha: float) -> float:
    """What an endless run leaves: it follows one route, and tries each exit on it once."""
    routes, size = find_routes(chain, structure), len(chain.states)
    each = float(np.log2(size))
    once = each - missing_after_one_try(size, alpha)
    removed = routes.best(routes.totals(each), once)[0][routes.start]
    return max(round(chain.pairs * each - removed, 9), 0.0)
