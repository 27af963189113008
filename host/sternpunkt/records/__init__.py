"""Record files: one reader for every command."""

from sternpunkt.records.comtrade_write import write_comtrade
from sternpunkt.records.mapping import choose_channels, parse_map
from sternpunkt.records.model import ROLES, Channel, Record
from sternpunkt.records.reader import read_record
from sternpunkt.records.timeaxis import Span, waveform_spans

__all__ = [
    "ROLES",
    "Channel",
    "Record",
    "Span",
    "choose_channels",
    "parse_map",
    "read_record",
    "waveform_spans",
    "write_comtrade",
]
