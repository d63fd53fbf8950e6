"""A live system for tests: python system.py TRANSITIONS.json [FAULT AT_STEP]

It keeps its state in state.txt, as a real rig would outlast the program that talks to it.
"""

import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

spec = json.loads(Path(sys.argv[1]).read_text())
table, saved, rng = spec["transitions"], Path("state.txt"), random.Random(0)
fault, at = (sys.argv[2], int(sys.argv[3])) if sys.argv[2:] else (None, None)
state = saved.read_text() if fault == "remember" and saved.exists() else spec["start"]
Path("pid.txt").write_text(str(os.getpid()))


def say(**fields):
    print(json.dumps({"state": state, "available": list(table[state]), **fields}), flush=True)


def misbehave():
    print("the fuse blew", file=sys.stderr, flush=True)
    if fault == "exit":
        sys.exit(3)
    if fault == "stubborn":
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
        Path("grandchild.txt").write_text(str(child.pid))
    if fault in ("hang", "stubborn"):
        Path("hanging.txt").touch()
        time.sleep(100)
    while fault == "endless":
        sys.stdout.write("x" * 65536)
    lines = {"garbage": "hello", "list": "[1]"}
    print(lines[fault], flush=True)


say(states=list(table), controls=list(dict.fromkeys(c for own in table.values() for c in own)))
if fault == "twice":  # two lines in one write, so that both are there before the first control
    sys.stdout.write(2 * (json.dumps({"state": state}) + "\n"))
    sys.stdout.flush()
for step, line in enumerate(sys.stdin, 1):
    if fault == "slow":
        Path("sent.txt").write_text(str(step))
        time.sleep(0.1)
    elif fault == "slow-echo":
        time.sleep(0.1)
    elif fault == "flood":
        sys.stderr.write("noise " * 200_000)
    elif step == at and fault not in ("done", "remember", "twice", "echo"):
        misbehave()
        continue
    outcomes = table[state][json.loads(line)["control"]]
    [state] = rng.choices(list(outcomes), list(outcomes.values()))
    saved.write_text(state)
    say(done=fault == "done" and step == at)
    if fault in ("echo", "slow-echo") and step == at:
        time.sleep(0.02)  # by now the next control is on its way
        say()
if Path("goodbye.txt").exists():
    print(Path("goodbye.txt").read_text())
Path("closed.txt").touch()
