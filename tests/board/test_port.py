"""Finding the port, and opening it without resetting an ESP32."""

from types import SimpleNamespace

import pytest
import serial

from sternpunkt.board import port
from sternpunkt.errors import InputError

PICO, BRIDGE, OTHER = (
    SimpleNamespace(device=device, vid=vid, description=description)
    for device, vid, description in (("A", 0x2E8A, "Pico"), ("B", 0x10C4, "CP2102"), ("C", None, "UART"))
)


def plug_in(monkeypatch, *ports):
    monkeypatch.setattr(port.list_ports, "comports", lambda: ports)


def test_the_only_board_is_found_and_a_named_port_wins(monkeypatch):
    plug_in(monkeypatch, OTHER, PICO)
    assert (port.find_port(None), port.find_port("C")) == ("A", "C")


@pytest.mark.parametrize(
    ("ports", "message"),
    [([OTHER], "no board found"), ([PICO, OTHER, BRIDGE], r"--port: A \(Pico\), B \(CP2102\)$")],
)
def test_none_or_several_are_refused(monkeypatch, ports, message):
    plug_in(monkeypatch, *ports)
    with pytest.raises(InputError, match=message):
        port.find_port(None)


class Bridge(serial.SerialBase):
    """Notes each state of (DTR, RTS). Linux raises both on opening; pyserial then sets them one by one."""

    def __init__(self, raised, first):
        super().__init__()
        self.states, self._raised, self._first = [(False, False)], raised, first

    def open(self):
        self.is_open = True
        self.states.append((self._raised, self._raised))
        for update in [self._update_dtr_state, self._update_rts_state][:: 1 if self._first == "dtr" else -1]:
            update()

    def _update_dtr_state(self):
        self.states.append((self.dtr, self.states[-1][1]))

    def _update_rts_state(self):
        self.states.append((self.states[-1][0], self.rts))


@pytest.mark.parametrize(("system", "first"), [("posix", "dtr"), ("nt", "dtr"), ("nt", "rts")])
def test_opening_never_pulls_enable_low_and_ends_with_dtr_set(monkeypatch, system, first):
    bridge = Bridge(system == "posix", first)
    monkeypatch.setattr(port, "os", SimpleNamespace(name=system))
    monkeypatch.setattr(port.serial, "serial_for_url", lambda *_, **__: bridge)
    port.SerialPort("A")
    assert (False, True) not in bridge.states and bridge.states[-1][0]
