"""Samples to calibrated phasors and sequence components: all that the stages read."""

import cmath
import math

from relay import blocks, consistency, schema
from relay.goertzel import Goertzel
from relay.settings import count_size, phase_voltage
from relay.window import CHANNELS, Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from relay.schema import Settings

_THIRD = 1 / 3


class Measurement:
    """Primary RMS phasors in the frame of the sample clock, referred to phase A.

    `update` writes the phasors; the core writes `blocks`, `pass_us` and what the tracker finds.
    Channels that are not wired read zero.
    """

    def __init__(self, settings: "Settings", channels: "list[str]") -> None:
        system = settings["system"]
        self.channels = channels
        self.has_voltages, self.has_currents = "ua" in channels, "ia" in channels
        self.rated_v, self.rated_a = phase_voltage(settings), system["rated_current_a"]
        self.to_earth = system["voltage_reference"] == "earth"
        self.residual_from_input = consistency.residual_from_input(settings, channels)
        self.earthing = system["earthing"]
        self.phase_names = system["rotation"].upper()  # in the order in which they peak
        self.passes = system["passes_per_cycle"]
        self.window = Window(system["samples_per_cycle"], self.passes)
        self._goertzel = Goertzel(system["samples_per_cycle"], self.passes, CHANNELS)
        self._quadrature = (1j if system["rotation"] == "abc" else -1j) / math.sqrt(12)
        self.scales = [
            cmath.rect(count_size(settings, name) * settings[name]["gain"], math.radians(settings[name]["angle_deg"]))
            if name in channels
            else 0j
            for name in schema.CHANNELS
        ]
        self.phasors = (0j,) * CHANNELS
        self.u0 = self.u1 = self.u2 = self.i0 = self.i1 = self.i2 = 0j
        self.u0_star = self.u0_earth = self.residual = 0j
        self.u1_v = self.u2_v = self.i1_a = self.i2_a = self.highest_a = self.residual_a = 0.0
        self.phases_a = (0.0, 0.0, 0.0)
        self.cycle_ends = False  # true in one pass of each cycle
        self.blocks = blocks.SETTLING | blocks.BROKEN_WINDOW
        self.pass_us = 0
        self.frequency_hz = float(system["frequency_hz"])
        self.slip = 0.0  # the last cycle's relative frequency error of the sample clock

    def update(self) -> None:
        """Take the block that the board has written into `window.free`. Allocates about 1.3 kB."""
        block = self.window.advance()
        place = self.window.newest % self.passes
        self.cycle_ends = place == self.passes - 1
        re, im = self._goertzel.advance(block, place).tolist()
        scale = self.scales
        ua = complex(re[0], im[0]) * scale[0]
        ub = complex(re[1], im[1]) * scale[1]
        uc = complex(re[2], im[2]) * scale[2]
        ia = complex(re[3], im[3]) * scale[3]
        ib = complex(re[4], im[4]) * scale[4]
        ic = complex(re[5], im[5]) * scale[5]
        un = complex(re[6], im[6]) * scale[6]
        neutral = complex(re[7], im[7]) * scale[7]
        self.phasors = (ua, ub, uc, ia, ib, ic, un, neutral)

        # Fortescue's transform by way of Clarke's components, which takes half the operations.
        self.u0 = u0 = (ua + ub + uc) * _THIRD
        alpha, beta = (ua - u0) * 0.5, (ub - uc) * self._quadrature
        self.u1, self.u2 = alpha + beta, alpha - beta
        phase_sum = ia + ib + ic
        self.i0 = phase_sum * _THIRD
        alpha, beta = (ia - self.i0) * 0.5, (ib - ic) * self._quadrature
        self.i1, self.i2 = alpha + beta, alpha - beta

        if self.to_earth:
            self.u0_earth, self.u0_star = u0, u0 - un
        else:
            self.u0_earth, self.u0_star = u0 + un, u0
        self.residual = neutral if self.residual_from_input else phase_sum
        self.residual_a = abs(self.residual)
        self.u1_v, self.u2_v = abs(self.u1), abs(self.u2)
        self.i1_a, self.i2_a = abs(self.i1), abs(self.i2)
        self.phases_a = (abs(ia), abs(ib), abs(ic))
        self.highest_a = max(self.phases_a)

    def sequences(self) -> "tuple[complex, complex, complex, complex, complex, complex]":
        """U0 (to earth where that is known), U1, U2, I0, I1, I2."""
        return (self.u0_earth, self.u1, self.u2, self.i0, self.i1, self.i2)

    def rms(self) -> "list[float]":
        """True RMS of each channel over the last cycle, harmonics and DC included."""
        return [math.sqrt(square) * abs(scale) for square, scale in zip(self.window.mean_squares(), self.scales)]
