"""Talking to a relay over its serial line."""

from sternpunkt.board.link import Link, LinkLost, Refused
from sternpunkt.board.remote import Remote, connect

__all__ = ["Link", "LinkLost", "Refused", "Remote", "connect"]
