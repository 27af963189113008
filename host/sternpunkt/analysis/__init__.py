"""Explain a record: its phasors over time, and the disturbances in them."""

from sternpunkt.analysis.disturbances import Disturbance
from sternpunkt.analysis.explain import Analysis, analyze
from sternpunkt.analysis.meter import Meter
from sternpunkt.analysis.quantities import Phasors

__all__ = ["Analysis", "Disturbance", "Meter", "Phasors", "analyze"]
