"""The colour ramps, which the maps in reports share with the loaded layers."""

from __future__ import annotations

RAMPS = {
    "water": ("#fbf8dc", "#b5e0b8", "#45b2c2", "#2468ab", "#0f2560"),
    "uncertainty": ("#fcf6f1", "#fbcfb8", "#ea8391", "#a83695", "#46106b"),
    "diverging": ("#a3480d", "#e8b573", "#f5f5f2", "#7ab6d6", "#1c549c"),
    "risk": ("#d9eedd", "#fdeaa0", "#f9ac5c", "#de4f34", "#850f24"),
    "certainty": ("#0f2560", "#2468ab", "#2fa3b8", "#e0a030", "#c8452b"),
    "use": ("#850f24", "#de4f34", "#f0a830", "#5b9bc8", "#7a3fa8"),
    "terrain": ("#3f7d4e", "#a9c178", "#ecdf9f", "#ad8355", "#f4f0ec"),
}


def ramp_limits(ramp: str, low: float, high: float) -> tuple[float, float]:
    """The values at the ends of a ramp. A diverging ramp has zero in its middle."""
    if ramp == "diverging":
        high = max(abs(low), abs(high)) or 1.0
        return -high, high
    return low, high if high > low else low + (abs(low) or 1.0)
