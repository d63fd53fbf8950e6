"""What the live loop needs of every kind of system."""

from typing import Literal, NamedTuple, Protocol

# Why a life is over. A terminal state belongs to the system; a truncation says nothing of it.
Ending = Literal["terminated", "truncated"]


class Reply(NamedTuple):
    state: str
    available: tuple[str, ...] | None = None  # the controls that exist in this state
    done: bool = False  # the system has ended the whole run
    ended: Ending | None = None  # only a reset can follow
    # The rest comes with the first reply.
    states: tuple[str, ...] | None = None
    controls: tuple[str, ...] | None = None
    resettable: bool = False
    fresh: bool = False  # whether connecting is known to have begun a new life


class Connection(Protocol):
    """A system, driven by names. The first three calls raise LiveError when it fails."""

    def start(self) -> Reply:
        """Return where the system is, and what it offers."""

    def step(self, control: str) -> Reply:
        """Apply a control."""

    def reset(self) -> Reply:
        """Start a new life, on a system that said it can."""

    def late_reply(self) -> Reply | None:
        """Return the reply to a call that was interrupted, if it comes at once."""
        return None

    def close(self, patient: bool) -> None:
        """Stop the system, giving it a little time to finish by itself if `patient`."""
        return None

    def surplus(self) -> str | None:
        """Return a reply that nothing asked for, if there has been one."""
        return None

    def last_words(self) -> str:
        """Return the end of what the system wrote to standard error."""
        return ""
