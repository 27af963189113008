"""From measurements on a plant to checked wiring, a calibration, and settings with their reasons."""

from sternpunkt.commission.calibration import Reference
from sternpunkt.commission.live import capture
from sternpunkt.commission.observation import Observation, observe
from sternpunkt.commission.output import settings_text
from sternpunkt.commission.procedure import Commissioning, calibrate, commission

__all__ = [
    "Commissioning",
    "Observation",
    "Reference",
    "calibrate",
    "capture",
    "commission",
    "observe",
    "settings_text",
]
