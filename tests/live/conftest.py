import json
import shlex
import sys
from pathlib import Path

import pytest

from tests.support.chains import ROOT, to_transitions


@pytest.fixture
def system():
    """The --command of a real program that holds a chain."""

    def command(chain, *fault):
        spec = {"transitions": to_transitions(chain), "start": chain.states[chain.start]}
        Path("system.json").write_text(json.dumps(spec))
        program = ROOT / "tests" / "support" / "system.py"
        return shlex.join(map(str, [sys.executable, program, "system.json", *fault]))

    return command
