"""The level at which briefs, trajectories and the report take a plan to be flown.

A plan has no altitude of its own. The formulas are the ICAO standard atmosphere's, up to 20 km.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

KM_PER_NM = 1.852

_USUAL_FT = 37_000
_M_PER_FT = 0.3048
_SEA_LEVEL_HPA, _SEA_LEVEL_K, _SEA_LEVEL_SOUND_KMH = 1013.25, 288.15, 1225.06
_TROPOPAUSE_HPA, _TROPOPAUSE_M = 226.32, 11_000.0
_LAPSE_K_PER_M, _PRESSURE_EXPONENT, _SCALE_HEIGHT_M = 0.0065, 0.190263, 6341.6


class Cruise(NamedTuple):
    altitude_ft: int  # pressure altitude
    wind_level_hpa: float | None = None

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        """The level of the plan's wind, if that has one."""
        if not (level_hpa := (summary.get("wind") or {}).get("level_hpa")):
            return cls(_USUAL_FT)
        return cls(100 * round(_pressure_altitude_m(level_hpa) / _M_PER_FT / 100), level_hpa)

    @property
    def sound_kmh(self) -> float:
        cooling_k = _LAPSE_K_PER_M * min(self.altitude_ft * _M_PER_FT, _TROPOPAUSE_M)
        return _SEA_LEVEL_SOUND_KMH * math.sqrt(1 - cooling_k / _SEA_LEVEL_K)

    def __str__(self) -> str:
        why = f" (the wind's {self.wind_level_hpa:g} hPa)" if self.wind_level_hpa else ""
        return f"{self.altitude_ft:,} ft{why}"


def _pressure_altitude_m(level_hpa: float) -> float:
    if level_hpa < _TROPOPAUSE_HPA:
        return _TROPOPAUSE_M + _SCALE_HEIGHT_M * math.log(_TROPOPAUSE_HPA / level_hpa)
    warmth = math.pow(level_hpa / _SEA_LEVEL_HPA, _PRESSURE_EXPONENT)
    return _SEA_LEVEL_K * (1 - warmth) / _LAPSE_K_PER_M
