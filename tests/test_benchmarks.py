"""The benchmarks measure the command that they name."""

import subprocess

import pytest

pytest.importorskip("resource")

from benchmarks.common import process_usage


def test_the_peak_memory_is_the_commands_own():
    ballast = b"x" * 200 * 2**20
    small = process_usage("-c", "print('text')")
    large = process_usage("-c", "b'x' * 100 * 2**20")
    assert small.peak_megabytes < 50
    assert 100 < large.peak_megabytes < len(ballast) / 2**20


def test_a_command_that_fails_gives_no_figure():
    with pytest.raises(subprocess.CalledProcessError):
        process_usage("-c", "raise SystemExit(1)")
