"""An HTTP/2 stream in h2 as a system: cmcx learn --system docs/examples/stream.py:Stream"""

from contextlib import suppress

from h2.exceptions import ProtocolError
from h2.stream import H2StreamStateMachine, StreamInputs


class Stream:
    controls = StreamInputs

    def reset(self):
        self.machine = H2StreamStateMachine(stream_id=1)
        return self.state()

    def step(self, control):
        with suppress(ProtocolError):  # refusing an input is part of its behaviour
            self.machine.process_input(control)
        return self.state()

    def state(self):
        return tuple(value for name, value in vars(self.machine).items() if name != "stream_id")


class StateAlone(Stream):
    """The obvious reading of its state, which hides flags that matter."""

    def state(self):
        return self.machine.state
