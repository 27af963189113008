"""The rules for the unbalance alarms of any plant."""

from sternpunkt.commission.draft import Choice, Evidence, Section, above
from sternpunkt.commission.outside import Unsupported

_ALARM = Choice("alarm", "To trip, it would need the thermal limits of the plant.")


def negative_current(evidence: Evidence) -> Section:
    if not evidence.currents_checked:
        raise Unsupported("the standing I2 is unknown; record the plant under load")
    seen_a, rated_a = evidence.levels["i2"].highest, evidence.rated_a
    floor = "of 8 % of the rated current"
    return {
        "mode": _ALARM,
        "pickup_a": above(seen_a, "the highest healthy I2", "A", 0.08 * rated_a, floor, rated_a),
    }


def negative_voltage(evidence: Evidence) -> Section:
    percent = 100 * evidence.levels["u2"].highest / evidence.rated_v
    floor = "that stays clear of the 2 % that a public grid may have"
    return {"mode": _ALARM, "pickup_percent": above(percent, "the highest healthy U2", "%", 3, floor, 30)}


RULES = (negative_current, negative_voltage)
