"""What `flowplan wind` says of a file."""

from typing import Any

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.model.options import Options
from flowplan.model.parsers import parse_point
from flowplan.readers.wind.field import read_wind


def described(options: Options, at: str | None) -> dict[str, Any]:
    time = None if options.wind_time is None else pd.Timestamp(options.wind_time)
    wind = read_wind(options.wind, options.wind_level, time)
    speed_m_per_s, notes = np.linalg.norm(wind.m_per_s, axis=-1), list(wind.notes)
    if gaps := int(np.isnan(speed_m_per_s).sum()):
        notes.append(f"It has a gap: {gaps:,} points have missing values.")
    about = wind.about | {
        "coverage": wind.coverage,
        "grid": [len(wind.lat_deg), len(np.unique(wind.lon_deg % 360))],
        "strongest_m_per_s": float(np.nan_to_num(speed_m_per_s).max()),
        "notes": notes,
    }
    if at is None:
        return about
    lat, lon = np.array(parse_point(at))
    if not wind.covers(lat, lon):
        raise FlowplanError(f"{wind.source} covers {wind.coverage}. Give --at a point inside.")
    if np.isnan(there := wind.at(lat, lon)).any():
        raise FlowplanError(f"{wind.source} has a gap at {at}. Use another file, level or time.")
    return about | {"u_m_per_s": float(there[0]), "v_m_per_s": float(there[1])}
