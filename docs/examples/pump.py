"""A worn pump controller that speaks cmcx's line protocol. It needs only the standard library.

It differs from pump.yaml in two ways: it often fails to start, and when it is hot, stopping it
leaves it priming.
"""

import json
import random
import sys

PUMP = {
    "off": {"wait": {"off": 1}, "start": {"priming": 0.45, "off": 0.55}},
    "priming": {"wait": {"running": 0.7, "priming": 0.3}, "stop": {"off": 1}},
    "running": {"wait": {"running": 0.9, "hot": 0.1}, "boost": {"hot": 1}, "stop": {"off": 1}},
    "hot": {"wait": {"running": 0.5, "hot": 0.5}, "stop": {"priming": 1}, "boost": {"seized": 1}},
    "seized": {"wait": {"seized": 1}, "start": {"seized": 1}},
}
CONTROLS = ["wait", "start", "stop", "boost"]


def say(state: str, **more: object) -> None:
    print(json.dumps({"state": state, "available": list(PUMP[state]), **more}), flush=True)


def main() -> None:
    chance, state = random.Random(0), "off"
    say(state, states=list(PUMP), controls=CONTROLS, reset=True)  # the program speaks first
    for line in sys.stdin:  # cmcx closes this when it is done
        request = json.loads(line)
        outcomes = {"off": 1} if request.get("reset") else PUMP[state][request["control"]]
        [state] = chance.choices(list(outcomes), list(outcomes.values()))
        say(state)


if __name__ == "__main__":
    main()
