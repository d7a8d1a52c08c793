"""How far departures must move for a formation's members to meet (paper VI.D)."""

import numpy as np

from flowplan.model.arrays import Floats

DAY_MIN = 1440.0


def waits_min(ready_min: Floats, *, daily: bool) -> Floats:
    """How long each of (formation, member) would wait for the last to reach the meeting point.

    The longest wait is the formation's shift. In a daily timetable, the last is whoever makes
    that shortest.
    """
    waits = ready_min[:, :, None] - ready_min[:, None, :]  # (formation, waited for, waiting)
    waits = waits % DAY_MIN if daily else np.where(waits < 0, np.inf, waits)
    best: Floats = waits[np.arange(len(waits)), waits.max(axis=2).argmin(axis=1)]
    return best


def shifts_min(waits: Floats, longer_min: Floats, way: str, most_min: float | None) -> Floats:
    """Departure shifts, from the waits and from how much longer than solo each member flies.

    They go the wanted way as far as they can, with none over `most_min` in either direction.
    """
    spread_min = waits.max(axis=1)
    ways = {"later": 0 * spread_min, "split": spread_min / 2}
    ahead_min = (waits + longer_min).max(axis=1) if way == "earlier" else ways[way]
    if most_min is not None:
        room_min = (most_min - spread_min / 2).clip(min=0)
        ahead_min = ahead_min.clip(spread_min / 2 - room_min, spread_min / 2 + room_min)
    shifts: Floats = waits - ahead_min[:, None]
    return shifts
