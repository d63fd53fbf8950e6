"""What every live system offers."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Reply:
    state: str
    available: tuple[str, ...] | None = None  # the controls that exist in this state
    done: bool = False
    terminal: bool = False  # the episode ended here, so this state has no controls
    states: tuple[str, ...] | None = None  # in the first reply, where there is no model
    controls: tuple[str, ...] | None = None


class System(Protocol):
    """Both calls raise LiveError when the system fails."""

    surplus: str | None  # a reply that nothing asked for, as far as is known so far

    def start(self) -> Reply: ...

    def step(self, control: str) -> Reply: ...

    def late_reply(self) -> Reply | None:
        """The reply to a step that was interrupted, if it comes at once."""

    def close(self, patient: bool) -> None:
        """Stop it, giving it a little time to finish by itself if `patient`."""

    def last_words(self) -> str:
        """The end of what it wrote to standard error."""
