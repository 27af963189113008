"""The class behind each stage of the schema."""

from relay.stages import (
    admittance,
    current,
    directional,
    earth_voltage,
    frequency,
    voltage,
    winding,
    winding_delta,
)

CLASSES = {
    "winding_u0": winding.WindingU0,
    "winding_compensated": winding.WindingCompensated,
    "winding_delta": winding_delta.WindingDelta,
    "stator_earth": earth_voltage.StatorEarth,
    "residual_voltage": earth_voltage.ResidualVoltage,
    "residual_current_high": current.ResidualCurrent,
    "residual_current": current.ResidualCurrent,
    "directional_earth": directional.DirectionalEarth,
    "admittance": admittance.Admittance,
    "overcurrent_high": current.Overcurrent,
    "overcurrent": current.Overcurrent,
    "negative_current": current.NegativeCurrent,
    "broken_conductor": current.BrokenConductor,
    "negative_voltage": voltage.NegativeVoltage,
    "undervoltage": voltage.Undervoltage,
    "overvoltage": voltage.Overvoltage,
    "underfrequency": frequency.Underfrequency,
    "overfrequency": frequency.Overfrequency,
}
