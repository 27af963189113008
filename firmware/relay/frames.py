"""Binary data on the console: `@`, then base64 of kind, version, sequence number, payload and CRC-32."""

import struct
from binascii import b2a_base64, crc32

VERSION = 1
TELEMETRY, EVENT, DATA = 84, 69, 68  # T, E, D
HEAD = "<BBH"
# seconds, micros, blocks, enabled, picked up, operated, tripped, dropped frames, lost samples, boot,
# load in per mille, outputs, channels wired, flags (1: voltages to earth). Then 37 floats, and for
# each enabled stage its share of pickup as a float and its blocks.
STATE = "<10IHBBB"


def encode(kind: int, sequence: int, payload: "bytes | memoryview") -> bytes:
    body = struct.pack(HEAD, kind, VERSION, sequence & 0xFFFF) + bytes(payload)
    return b"@" + b2a_base64(body + struct.pack("<I", crc32(body)))[:-1]
