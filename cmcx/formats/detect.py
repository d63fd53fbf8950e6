"""Reading a model file of any format, and saying how it was read."""

from dataclasses import replace
from pathlib import Path

from cmcx import limits
from cmcx.formats.reading import ModelFile, Reading, ReadOptions
from cmcx.formats.registry import FORMATS
from cmcx.formats.tables import delimited
from cmcx.formats.text import read_bytes
from cmcx.model.chain import Chain

_NO_OPTIONS = ReadOptions()


def read_model(path: Path, options: ReadOptions = _NO_OPTIONS) -> Chain:
    """Return the chain in a file. Its first note says how the file was read."""
    file = ModelFile(path, read_bytes(path, limits.MODEL_BYTES), options)
    reading = _read(file)
    summary = [reading.summary(str(path), options)] if reading.how else []
    return replace(reading.chain, notes=(*summary, *file.decoding_notes, *reading.chain.notes))


def _read(file: ModelFile) -> Reading:
    for one in FORMATS:
        if one.recognises(file):
            return one.read(file)
    for one in FORMATS:
        if file.path.suffix.lower() in one.suffixes:
            return one.read(file)
    return delimited.read(file)
