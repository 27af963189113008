"""What channel names say about quantity and phase."""

import re
import unicodedata
from collections import defaultdict
from typing import NamedTuple

from sternpunkt.records.model import Channel

Numbered = tuple[int, Channel]

_ALPHABETS = ("abc", "rst", "ryb", "uvw", "123")
_CYRILLIC = str.maketrans("авсо", "abco")  # Russian recorders mix these with the Latin letters
_DERIVED = re.compile(r"mag\b|angle|\bang\b|rms|diff|bias|\bthd")
_LINE_TO_LINE = re.compile(r"[uv]\W?(ab|bc|ca|rs|st|tr|l?12|l?23|l?31|l1\W?l2|l2\W?l3|l3\W?l1)(?![a-z\d])")
_RESIDUAL = re.compile(r"(?<![a-z])(3\W?i\W?[0o]|i\W?(n|e|g|res))$")


class Trio(NamedTuple):
    quantity: str  # "u", "i", or "" if neither the unit nor the name tells
    members: tuple[Numbered, ...]  # phases A, B, C


def plain_name(channel: Channel) -> str:
    """The name in lower case, without a leading column number or a closing unit."""
    name = unicodedata.normalize("NFKC", channel.name[:200]).lower().translate(_CYRILLIC).replace("_", " ")
    name = re.sub(r"^\d+ ?[-:.] ?", "", name.strip())
    bare = re.sub(r" ?([(\[][km]?[va][)\]]|(/| in |, ) ?[km]?[va]| [km][va])$", "", name)
    return bare if len(bare) > 1 or bare not in "uvi" else name


def quantity(channel: Channel) -> str:
    """ "u" for a voltage, "i" for a current, "" if unknown, and "other" for any other unit."""
    name = plain_name(channel)
    by_name = ""
    if (
        re.search(r"volt|spannung|tens[iã]|^[uv].|(?<![a-z])[uv] ?(l?[abcrsty123n])?(?![a-z]).?", name)
        and name not in "uv"
    ):
        by_name = "u"
    if re.search(r"curr|strom|cour|corr|^i.|(?<![a-z])i ?(l?[abcrstuvwy123n])(?![a-z])", name):
        by_name = "i"
    if channel.unit in ("V", "A"):
        return "u" if channel.unit == "V" else "i"
    return by_name if channel.unit.lower() in ("", "pu", "p.u.", "-") else "other"


def is_residual_current(channel: Channel) -> bool:
    """A bare I0 is left out: it may be the sum of the phases or a third of it."""
    return quantity(channel) in ("i", "") and bool(_RESIDUAL.search(plain_name(channel)))


def find_trios(channels: list[Numbered]) -> list[Trio]:
    """Sets of three channels whose names differ only in the phase, or that the file marks A, B and C."""
    groups: dict[tuple[str, ...], tuple[list[Numbered], ...]] = defaultdict(lambda: ([], [], []))
    marked: dict[tuple[str, ...], tuple[list[Numbered], ...]] = defaultdict(lambda: ([], [], []))
    names = {plain_name(channel) for _, channel in channels}
    for number, channel in channels:
        name, kind = plain_name(channel), quantity(channel)
        if kind == "other" or _DERIVED.search(name) or _LINE_TO_LINE.search(name):
            continue
        if f"{name} angle" in names:  # a magnitude that the relay calculated
            continue
        for alphabet, pattern, phase in _readings(name):
            groups[kind, alphabet, pattern][phase].append((number, channel))
        mark = channel.phase.lower().translate(_CYRILLIC).removeprefix("l")
        for alphabet in ("abc", "rst", "123"):
            if kind and len(mark) == 1 and mark in alphabet:
                marked[kind, alphabet, channel.circuit][alphabet.index(mark)].append((number, channel))
    trios, taken = [], set[int]()
    for key, phases in [*groups.items(), *marked.items()]:
        free = ([member for member in phase if member[0] not in taken] for phase in phases)
        for members in list(zip(*free, strict=False)):
            trios.append(Trio(key[0], members))
            taken.update(number for number, _ in members)
    return sorted(trios, key=lambda trio: trio.members[0][0])


def _readings(name: str) -> list[tuple[str, str, int]]:
    """Each way to read one character of the name as its phase: alphabet, the rest, and the phase."""
    readings = []
    for place, letter in enumerate(name):
        before, after = name[:place], name[place + 1 :]
        for alphabet in _ALPHABETS:
            if letter not in alphabet:
                continue
            if alphabet != "123":  # terminal numbers, as in F1-IA and F2-IB, do not tell bays apart
                if not re.search(r"(ch|channel|kanal) ?$", before):
                    readings.append(
                        (alphabet, re.sub(r"\d", "", f"{before}\0{after}"), alphabet.index(letter))
                    )
            elif (
                re.search(r"((?<![a-z])[uvi]?l|(?<![a-z])[uvi]|ph|phase|voltage|current) ?\(?$", before)
                and not after[:1].isdigit()
            ):
                readings.append((alphabet, f"{before}\0{after}", alphabet.index(letter)))
    return readings
