"""A child process as a live system."""

import ctypes
import os
import queue
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cmcx import limits
from cmcx.errors import InputError, LiveError, Place, quoted
from cmcx.live.protocol import decode_reply, encode_control
from cmcx.live.system import Reply

_TAIL_BYTES = 2000
_PR_SET_PDEATHSIG = 1


def command_words(command: str | Sequence[str]) -> list[str]:
    """Checked as far as it can be without starting it."""
    try:
        words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
        if not words or not shutil.which(words[0]):
            raise ValueError("no such program can be run")
    except ValueError as error:
        raise _cannot_start(command, error) from None
    return words


def _cannot_start(command: object, cause: object) -> InputError:
    return Place("--command").error(
        f"cannot start {quoted(command, 200)} ({cause}). Give a program and its arguments, such "
        'as "python rig.py"; there is no shell.'
    )


class Program:
    """Threads do all reading and writing, so nothing the child does can block the caller."""

    def __init__(self, words: list[str], timeout: float) -> None:
        try:
            self._process = subprocess.Popen(
                words,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,  # a group of its own, which can be stopped as a whole
                preexec_fn=_die_with_parent(),
            )
        except (OSError, ValueError) as error:
            raise _cannot_start(words[0], getattr(error, "strerror", None) or error) from None
        self._timeout, self._closed = timeout, False
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._tail = b""
        self._early = False
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        threading.Thread(target=self._converse, daemon=True).start()

    def start(self) -> Reply:
        return self._exchange(b"")

    def step(self, control: str) -> Reply:
        return self._exchange(encode_control(control))

    def late_reply(self) -> Reply | None:
        with suppress(queue.Empty, LiveError):
            return decode_reply(self._lines.get(timeout=0.5))
        return None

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
            return replace(decode_reply(line), early=self._early)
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
        unread = bytearray()
        with stdin, stdout:
            while (request := self._requests.get()) is not None:
                self._early |= bool(unread.strip())
                with suppress(OSError):  # it has gone, and the read will say so
                    stdin.write(request)
                self._lines.put(_take_line(stdout, unread))
            stdin.close()
            while stdout.read(2**16):  # let it say goodbye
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


def _take_line(stream: Any, unread: bytearray) -> bytes:
    """The next line that is not blank, or what there is at the end or past the limit."""
    searched = 0
    while True:
        end = unread.find(b"\n", searched) + 1
        if not end:
            searched = len(unread)
            if searched <= limits.LIVE_LINE_BYTES and (chunk := stream.read(2**16)):
                unread += chunk
                continue
        line, searched = bytes(unread[: end or None]), 0
        del unread[: end or None]
        if not (end and line.isspace()):
            return line


def _die_with_parent() -> Callable[[], object] | None:
    """On Linux the kernel can end the child even when cmcx is killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
