"""A simulated board, seen from outside."""

from abc import ABC, abstractmethod
from collections.abc import Callable


class Device(ABC):
    time_s = 0.0  # simulated, on the axis of its source
    outputs = 0  # bits of relay.hardware

    def __init__(self) -> None:
        self.incoming = bytearray()  # append what the host sends
        self.outgoing = bytearray()  # take what the board has sent

    @abstractmethod
    def advance(self) -> None:
        """Run for a few milliseconds at most."""

    @abstractmethod
    def power_cycle(self) -> None: ...

    def clock(self) -> float:
        """Simulated seconds. Unlike `time_s`, they also pass while the board boots."""
        return self.time_s

    def run_until(self, done: Callable[[], object], limit_s: float = 10.0) -> bool:
        """False if `limit_s` of simulated time passed first."""
        deadline_s = self.clock() + limit_s
        while not done():
            if self.clock() > deadline_s:
                return False
            self.advance()
        return True

    def run_for(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)


class DevicePort:
    """A device as a serial port for `sternpunkt.board.Link`. Simulated time passes while it is read."""

    def __init__(self, device: Device) -> None:
        self._device = device

    def clock(self) -> float:
        return self._device.clock()

    def read(self) -> bytes:
        if not self._device.outgoing:
            self._device.advance()
        data = bytes(self._device.outgoing)
        self._device.outgoing.clear()
        return data

    def write(self, data: bytes) -> None:
        self._device.incoming += data

    def close(self) -> None:
        pass
