"""A child process as a live system."""

import ctypes
import io
import os
import queue
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from cmcx import limits
from cmcx.errors import LiveError, Place, quoted
from cmcx.live.protocol import decode_reply, encode_control
from cmcx.live.system import Reply

_TAIL_BYTES = 2000
_PR_SET_PDEATHSIG = 1


class Program:
    """Threads do all reading and writing, so nothing the child does can block the caller."""

    def __init__(self, command: str | Sequence[str], timeout: float) -> None:
        place = Place("--command")
        try:
            words = shlex.split(command) if isinstance(command, str) else list(command)
            if not words:
                raise ValueError("it is empty")
            self._process = subprocess.Popen(
                words,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,  # a group of its own, which can be stopped as a whole
                preexec_fn=die_with_parent(),
            )
        except (OSError, ValueError) as error:
            raise place.error(
                f"cannot start {quoted(command, 200)} ({getattr(error, 'strerror', 0) or error}). "
                "Give a program and its arguments; there is no shell."
            ) from None
        self._timeout, self._closed = timeout, False
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._tail = b""
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        threading.Thread(target=self._converse, daemon=True).start()

    def start(self) -> Reply:
        return self._exchange(b"")

    def step(self, control: str) -> Reply:
        return self._exchange(encode_control(control))

    def close(self, patient: bool) -> None:
        if self._closed:
            return
        self._closed = True
        self._requests.put(None)
        try:
            self._wait(5 if patient else 0.2)
            self._signal(signal.SIGTERM)
            self._wait(2 if patient else 0.5)
        finally:
            self._signal(getattr(signal, "SIGKILL", signal.SIGTERM))  # whatever it started, too
            self._process.wait()
        self._listener.join(0.2)

    def last_words(self) -> str:
        return "\n".join(self._tail.decode(errors="replace").splitlines()[-12:])

    def _exchange(self, request: bytes) -> Reply:
        self._requests.put(request)
        line = self._next_line()
        if len(line) > limits.LIVE_LINE_BYTES:
            raise LiveError(
                f"the program sent a line longer than {limits.LIVE_LINE_BYTES // 2**20} MiB. "
                "It must end each reply with a newline."
            )
        if line:
            return decode_reply(line)
        status = self._wait(1)
        if status is None:
            raise LiveError("the program closed its standard output without a reply.")
        how = f"exited with status {status}" if status >= 0 else f"was killed by signal {-status}"
        raise LiveError(f"the program {how} without a reply.")

    def _next_line(self) -> bytes:
        """Empty if the program has gone, even where something it started holds its output open."""
        deadline, gone = time.monotonic() + self._timeout, False
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty):
                return self._lines.get(timeout=min(left, 0.25))
            if gone:
                return b""
            gone = self._process.poll() is not None
        raise LiveError(
            f"the program timed out: no reply within {self._timeout:g} s. It must flush its output "
            "after each line; if it is only slow, raise --timeout."
        )

    def _converse(self) -> None:
        stdin: Any = self._process.stdin
        stdout: Any = self._process.stdout
        with stdin, io.BufferedReader(stdout) as reader:
            while (request := self._requests.get()) is not None:
                with suppress(OSError):  # it has gone, and the read will say so
                    stdin.write(request)
                line = b"\n"
                while line.isspace() and len(line) <= limits.LIVE_LINE_BYTES:
                    line = reader.readline(limits.LIVE_LINE_BYTES + 1)
                self._lines.put(line)
            stdin.close()
            while reader.read1(2**16):  # let it say goodbye
                pass

    def _listen(self) -> None:
        assert self._process.stderr is not None
        with self._process.stderr as stream:
            while chunk := stream.read(2**16):
                self._tail = (self._tail + chunk)[-_TAIL_BYTES:]

    def _wait(self, seconds: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(seconds)
        return None

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, number)
            else:
                self._process.terminate()


def die_with_parent() -> Callable[[], object] | None:
    """On Linux the kernel can end the child even when cmcx is killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
