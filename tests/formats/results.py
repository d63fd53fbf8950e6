"""Short forms of what a reader returned, for tests to compare."""

from tests.support.chains import to_table


def moves(chain):
    """Return `state control>next` for each transition, with `@chance` unless it is certain."""
    return {
        f"{state} {control}>{target}" + (f"@{chance:.3g}" if chance != 1 else "")
        for (state, control, target), chance in to_table(chain).items()
        if (control, target) != ("stay", state)
    }


def written(text):
    """Return the same from a text that has `; ` between the transitions."""
    return set(text.split("; "))


def doubts(chain):
    return " ".join(note for note in chain.notes if note.startswith("Warning"))


def assert_doubt(chain, key):
    """Assert that a warning names this config key, or with None that there is no warning."""
    assert (key in doubts(chain)) if key else not doubts(chain), chain.notes
