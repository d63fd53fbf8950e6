"""A Gymnasium environment as a live system, through `reset` and `step` alone."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from cmcx import limits
from cmcx.errors import LiveError, Place, quoted
from cmcx.formats.gym import make_environment
from cmcx.live.system import Reply


class Environment:
    surplus: str | None = None

    def __init__(self, name: str, options: Mapping[str, Any], seed: int) -> None:
        place = Place("--gymnasium")
        self._environment, self._seed = make_environment(name, options, place), seed
        try:
            self._states = _names(self._environment.observation_space, "observations", place)
            self._controls = _names(self._environment.action_space, "actions", place)
        except BaseException:
            self.close(patient=False)
            raise

    def start(self) -> Reply:
        with _guarded("reset"):
            observation, _ = self._environment.reset(seed=self._seed)
            return Reply(str(int(observation)), states=self._states, controls=self._controls)

    def step(self, control: str) -> Reply:
        if control not in self._controls:
            raise LiveError(
                f"the environment has no action {quoted(control)}. Use a model whose controls are "
                f"named {self._controls[0]} to {self._controls[-1]}."
            )
        with _guarded("step"):
            observation, _, terminated, truncated, _ = self._environment.step(int(control))
            available = () if terminated else None
            return Reply(str(int(observation)), available, bool(truncated), bool(terminated))

    def late_reply(self) -> Reply | None:
        return None

    def close(self, patient: bool) -> None:
        with suppress(LiveError), _guarded("close"):
            self._environment.close()  # Gymnasium lets this be called twice

    def last_words(self) -> str:
        return ""


@contextmanager
def _guarded(call: str) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Exception as error:  # an environment may raise anything
        raise LiveError(
            f"the environment's {call} raised {type(error).__name__}: {error}"
        ) from None


def _names(space: Any, what: str, place: Place) -> tuple[str, ...]:
    from gymnasium.spaces import Discrete

    if not isinstance(space, Discrete) or space.n > limits.STATES:
        raise place.error(
            f"the environment's {what} are {quoted(space)}. cmcx needs a Discrete space of at "
            f"most {limits.STATES:,}: register a wrapper that numbers them."
        )
    return tuple(str(int(space.start) + index) for index in range(int(space.n)))
