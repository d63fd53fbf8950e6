from pathlib import Path

import pytest

from cmcx.formats.detect import read_model
from cmcx.formats.reading import ReadOptions


@pytest.fixture
def read():
    """Saves a text, and reads it as a model with the given keys of `cmc`."""

    def save_and_read(text, name="m.txt", codec="utf-8", **options):
        Path(name).write_bytes(text.encode(codec))
        return read_model(Path(name), ReadOptions(**options))

    return save_and_read
