"""Reading lines from a pipe with a time limit, on every platform."""

import queue
import threading
import time
from contextlib import suppress
from typing import Any

from cmcx import limits

_CHUNK_BYTES = 2**16
_CHUNKS_AHEAD = 16  # a program that floods its output then waits, and fills no memory


class Lines:
    """A thread reads the stream as it comes, so that a line can be looked for without waiting."""

    def __init__(self, stream: Any) -> None:
        self._chunks: queue.Queue[bytes] = queue.Queue(_CHUNKS_AHEAD)
        self._unread = bytearray()
        self._searched = 0  # this much of it holds no line end
        self._ended = self._abandoned = False
        threading.Thread(target=self._read, args=(stream,), daemon=True).start()

    def take(self, seconds: float) -> bytes | None:
        """Return the next line that is not blank, or None if there is none in time.

        At the stream's end, or past the limit on a line's length, return whatever there is.
        """
        deadline = time.monotonic() + seconds
        while True:
            end = self._unread.find(b"\n", self._searched) + 1
            if end or self._ended or len(self._unread) > limits.LIVE_LINE_BYTES:
                line, self._searched = bytes(self._unread[: end or None]), 0
                del self._unread[: end or None]
                if not line.isspace():
                    return line
                continue
            self._searched = len(self._unread)
            try:
                chunk = self._chunks.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                return None
            self._unread += chunk
            self._ended = not chunk
            if seconds and time.monotonic() > deadline + seconds:  # a flood of blank lines
                return None

    def abandon(self) -> None:
        """Let the thread end, even if it is waiting for room."""
        self._abandoned = True
        with suppress(queue.Empty):
            while True:
                self._chunks.get_nowait()

    def _read(self, stream: Any) -> None:
        with stream:
            while not self._abandoned:
                self._chunks.put(chunk := stream.read(_CHUNK_BYTES))
                if not chunk:
                    return
