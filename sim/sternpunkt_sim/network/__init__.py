"""Three-phase networks and their faults in symmetrical components. See docs/studies.md.

`load_study` and `solve` handle whole networks. The modules `components`, `schaer` and
`connections` hold the papers' closed formulae.
"""

from .assembly import State
from .components import Measurement, polar, to_phases, to_sequences
from .fault import Fault
from .generator import Generator
from .line import Line
from .load import Load
from .neutral import Neutral
from .resonance import ResonanceCurve, resonance_curve
from .solver import Solution, solve
from .source import Source
from .study import Relay, Study, Waveform
from .studyfile import load_study
from .transformer import Transformer

__all__ = [
    "Fault",
    "Generator",
    "Line",
    "Load",
    "Measurement",
    "Neutral",
    "Relay",
    "ResonanceCurve",
    "Solution",
    "Source",
    "State",
    "Study",
    "Transformer",
    "Waveform",
    "load_study",
    "polar",
    "resonance_curve",
    "solve",
    "to_phases",
    "to_sequences",
]
