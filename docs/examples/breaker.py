"""pybreaker's circuit breaker as a system: cmcx learn --system docs/examples/breaker.py:Breaker"""

from contextlib import suppress

import pybreaker


def works():
    pass


def fails():
    raise ConnectionError


class Breaker:
    controls = ("succeed", "fail", "open", "half_open", "close")
    fail_max = 3

    def reset(self):
        # With so long a timeout, no clock changes the state behind our back.
        self.breaker = pybreaker.CircuitBreaker(fail_max=self.fail_max, reset_timeout=10**9)
        return self.state()

    def step(self, control):
        if control in ("succeed", "fail"):
            with suppress(ConnectionError, pybreaker.CircuitBreakerError):
                self.breaker.call(works if control == "succeed" else fails)
        else:
            getattr(self.breaker, control)()
        return self.state()

    def state(self):
        # The counter can grow for ever, so it is capped where it stops mattering.
        return self.breaker.current_state, min(self.breaker.fail_counter, 3)


class Touchy(Breaker):
    """Another version, which opens one failure sooner."""

    fail_max = 2
