"""What a run's JSON files must hold for it to open. A later version may add keys."""

from typing import Any, Literal

from pydantic import BaseModel, Field, field_validator

from cmcx.model.policy import Policy, Restriction
from cmcx.store import layout


class _Restriction(BaseModel):
    pairs: list[tuple[str, str]]
    until: int = Field(ge=1, lt=2**31)


class _Policy(BaseModel):
    rule: Literal["greedy", "lookahead"]
    restrictions: list[_Restriction]
    preferences: dict[str, tuple[str, ...]] = {}
    horizon: int | None = None


class _Sizes(BaseModel):
    states: int
    controls: int
    pairs: int
    transitions: int | None
    deterministic: bool | None


class _Search(BaseModel):
    method: str | None
    evaluations: int
    simulated_steps: int


class _Strategy(BaseModel):
    gain: float
    gain_stderr: float
    missing_information: float | None
    missing_information_stderr: float | None
    l1_mean: float | None
    l1_max: float | None
    coverage: float
    share_of_optimum: float | None
    trajectories: int
    uses: list[str]


class _Summary(BaseModel):
    name: str
    parent: str | None
    seed: int
    horizon: int
    steps: int
    carried_steps: int
    alpha: float
    live: bool
    source: dict[str, Any]
    cmc: _Sizes
    missing_information: float | None
    gain_bound: float | None
    policy: _Policy
    search: _Search
    strategies: dict[str, _Strategy] = Field(min_length=1)
    changes: int | None
    notes: list[str]

    @field_validator("strategies")
    @classmethod
    def _known_names(cls, strategies: dict[str, _Strategy]) -> dict[str, _Strategy]:
        if strategies.keys() - set(layout.STRATEGIES):  # they name folders
            raise ValueError("unknown strategy")
        return strategies


def check_summary(summary: Any) -> None:
    _Summary.model_validate(summary)


def policy_record(policy: Policy) -> dict[str, Any]:
    return {
        "rule": policy.rule,
        "restrictions": [
            {"pairs": [list(pair) for pair in one.pairs], "until": one.until}
            for one in policy.restrictions
        ],
        "preferences": {state: list(order) for state, order in policy.preferences.items()},
        "horizon": policy.horizon,
    }


def read_policy(record: Any) -> Policy:
    policy = _Policy.model_validate(record)
    restrictions = tuple(Restriction(tuple(one.pairs), one.until) for one in policy.restrictions)
    return Policy(policy.rule, restrictions, policy.preferences, policy.horizon)
