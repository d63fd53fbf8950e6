"""Writing a file whole or not at all."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cmcx.errors import CmcxError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CmcxError(
            f"{path}: cannot write it ({error.strerror or error}). Free some space, or write "
            "somewhere else with --out. What was saved before is whole."
        ) from None


def write_file(path: Path, content: str | bytes | Iterable[str]) -> None:
    """It is on disk before it takes its name, so no crash leaves part of it there."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    with writing(path):
        try:
            path.parent.mkdir(exist_ok=True)
            with draft.open("xb") as file:
                for part in [content] if isinstance(content, str | bytes) else content:
                    file.write(part if isinstance(part, bytes) else part.encode())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_json(path: Path, data: Any) -> None:
    write_file(path, json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
