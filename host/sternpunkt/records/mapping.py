"""Which channel feeds which input of the relay."""

from collections.abc import Mapping

from sternpunkt.errors import InputError
from sternpunkt.records.model import ROLES, Channel, Record
from sternpunkt.records.naming import Trio, find_trios, is_residual_current, plain_name
from sternpunkt.tomlfile import nearest

_EXAMPLE = "--map ua=1,ub=2,uc=3,ia=4,ib=5,ic=6"
_LISTED = 40


def parse_map(text: str) -> dict[str, str]:
    """Turn "ua=9,ub=10,ia=LINE_A" into a role-to-channel table. A name may hold commas."""
    mapping: dict[str, str] = {}
    role = ""
    for part in filter(str.strip, text.split(",")):
        key, equals, channel = part.partition("=")
        if not equals and role and not mapping[role].strip().isdecimal():
            mapping[role] += "," + part
            continue
        if not equals or not channel.strip():
            raise InputError(f"{part.strip()!r} in the map is not role=channel; write it like {_EXAMPLE}")
        role = _role(key)
        if role in mapping:
            raise InputError(f"the map names {role} twice; keep one")
        mapping[role] = channel
    if not mapping:
        raise InputError(f"the map is empty; write it like {_EXAMPLE}")
    return {role: channel.strip() for role, channel in mapping.items()}


def choose_channels(record: Record, mapping: Mapping[str, str | int] | None = None) -> dict[str, Channel]:
    """The channel of each role: exactly those of `mapping`, or without one, those that the names make plain.

    A number is the COMTRADE analog channel number, or the table column counting the time column.
    """
    try:
        chosen = _by_map(record, mapping) if mapping else _by_names(record)
    except InputError as error:
        raise InputError(f"{record.name}: {error}") from None
    return {role: chosen[role] for role in ROLES if role in chosen}


def _role(key: str) -> str:
    role = key.strip().lower()
    if role not in ROLES:
        guess = nearest(role.replace("v", "u"), ROLES)
        raise InputError(
            f"the map has no role {key.strip()!r}; did you mean {guess}? The roles are {', '.join(ROLES)}"
        )
    return role


def _by_map(record: Record, mapping: Mapping[str, str | int]) -> dict[str, Channel]:
    chosen: dict[str, Channel] = {}
    for key, wanted in mapping.items():
        role = _role(key)
        channel = _find(record, role, str(wanted).strip())
        # The reverse is usual: an oscilloscope records a current clamp in volts.
        if role[0] == "u" and channel.unit == "A":
            raise InputError(
                f"{role}={wanted} is a current, {channel.name!r}; choose from {_listing(record)}"
            )
        for other, taken in chosen.items():
            if taken is channel:
                raise InputError(f"{other} and {role} both name {channel.name!r}; give each its own channel")
        chosen[role] = channel
    return chosen


def _find(record: Record, role: str, wanted: str) -> Channel:
    numbered = record.numbered()
    loose = " ".join(wanted.casefold().split())
    for fits in (
        lambda number, channel: str(number) == wanted.lstrip("0"),
        lambda number, channel: channel.name == wanted,
        lambda number, channel: " ".join(channel.name.casefold().split()) == loose,
        lambda number, channel: plain_name(channel) == loose.replace("_", " "),
    ):
        found = [(number, channel) for number, channel in numbered if fits(number, channel)]
        if len(found) == 1:
            return found[0][1]
        if found:
            choices = " or ".join(f"{role}={number}" for number, _ in found)
            raise InputError(f"{len(found)} channels are called {wanted!r}; choose by number: {choices}")
    guess = ""
    if numbered and not wanted.isdecimal():
        guess = f" did you mean {nearest(wanted, [channel.name for channel in record.channels])!r}? Else"
    raise InputError(f"{role}={wanted} names no channel;{guess} choose from {_listing(record)}")


def _by_names(record: Record) -> dict[str, Channel]:
    trios = find_trios(record.numbered())
    by_quantity = {letter: [trio for trio in trios if trio.quantity == letter] for letter in "ui"}
    for found in by_quantity.values():
        if not found:  # a set such as L1, L2, L3 with no unit could be this quantity
            found += [trio for trio in trios if not trio.quantity]
    if any(len(found) > 1 or (found and not found[0].quantity) for found in by_quantity.values()):
        lines = [_choice(letter, trio) for letter, found in by_quantity.items() for trio in found[:_LISTED]]
        raise InputError(
            "its channels can be read in more than one way; give --map with one set of voltages, "
            "one of currents, or both joined by a comma:\n" + "\n".join(lines)
        )
    chosen = {
        letter + phase: channel
        for letter, found in by_quantity.items()
        for trio in found
        for phase, (_, channel) in zip("abc", trio.members, strict=True)
    }
    residuals = [channel for channel in record.channels if is_residual_current(channel)]
    if len(residuals) == 1:
        chosen["in"] = residuals[0]
    # Recorders call the open-delta 3·U0 "UN" or "VN", so only the role's own spelling means the star point.
    for role in ROLES:
        named = [channel for channel in record.channels if channel.name == role]
        if len(named) == 1:
            chosen.setdefault(role, named[0])
    if not chosen or (not trios and residuals and residuals[0].name != "in"):
        raise InputError(
            f"its names show no three phases; name them, as in {_EXAMPLE}, choosing from {_listing(record)}"
        )
    return chosen


def _choice(letter: str, trio: Trio) -> str:
    pairs = ",".join(
        f"{letter}{phase}={number}" for phase, (number, _) in zip("abc", trio.members, strict=True)
    )
    return f"  {pairs:<20} {', '.join(channel.name for _, channel in trio.members)}"


def _listing(record: Record) -> str:
    numbered = record.numbered()
    names = [f"{number} {channel.name!r}" for number, channel in numbered[:_LISTED]]
    more = f" and {len(numbered) - _LISTED} more" if len(numbered) > _LISTED else ""
    return (", ".join(names) or "no analog channels") + more
