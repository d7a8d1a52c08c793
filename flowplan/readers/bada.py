"""Aircraft figures from a folder of EUROCONTROL BADA 3 files.

Each jet is taken at its reference mass, in a standard atmosphere, at 37,000 ft or its ceiling.
Its operations file (OPF) gives the masses, drag polar and fuel coefficients, its procedures file
(APF) the cruise speed, and its performance table (PTF) the rates of climb and descent.
"""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy.constants import atm, foot, g, knot

from flowplan.errors import FlowplanError
from flowplan.readers.fingerprints import noted
from flowplan.readers.sources import lines_of

_CRUISE_FT = 37_000.0  # paper V
_PAYLOAD_SHARE = 0.7  # paper IV.B
_STALL_MARGIN = 1.3  # BADA's least speed in cruise
# BADA 3 has no wave drag, so it is believed no further from the cruise speed than this.
_SLOWEST, _FASTEST = 0.9, 1.05

_AIR_J_PER_KG_K = 287.05287
_HEAT_RATIO = 1.4
_SEA_LEVEL_K = 288.15
_LAPSE_K_PER_M = 0.0065
_TROPOPAUSE_M = 11_000.0

_SYNONYMS = "SYNONYM.NEW"
_REMEDY = "Copy it again from the BADA 3 release."
_Parsed = TypeVar("_Parsed")


class _Jet(NamedTuple):
    """What an OPF says."""

    name: str
    reference_mass_kg: float
    zero_fuel_mass_kg: float
    max_calibrated_kt: float  # VMO
    max_mach: float  # MMO
    ceiling_ft: float
    stall_kt: float  # calibrated, and clean
    wing_area_m2: float
    parasitic_drag: float  # CD0
    induced_drag: float  # CD2
    fuel_kg_per_min_kn: float  # Cf1, per kilonewton of thrust
    fuel_speed_kt: float  # Cf2
    cruise_fuel_factor: float  # Cfcr


class _Level(NamedTuple):
    """A row of a PTF, at the reference mass."""

    altitude_ft: float
    climb_kt: float
    climb_ft_per_min: float
    descent_kt: float
    descent_ft_per_min: float


class _Figures(NamedTuple):
    name: str
    zero_fuel_mass_kg: float
    gamma: float
    fuel_kg_per_km: float
    speed_kmh: float
    climb_km: float
    descent_km: float
    min_speed_kmh: float
    max_speed_kmh: float
    speed_penalty: float


class _Release:
    """A folder's files, by their names in capitals."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            self.paths = {path.name.upper(): path for path in sorted(folder.iterdir())}
        except OSError as error:
            message = f"{folder} cannot be read: {error.strerror}. Check the path."
            raise FlowplanError(message) from None

    def read(self, name: str, parse: Callable[[str], _Parsed]) -> _Parsed:
        if (path := self.paths.get(name)) is None:
            raise FlowplanError(f"{self._folder / name} is missing. {_REMEDY}")
        try:
            return parse(lines_of(noted(str(path), path.read_bytes()), "latin-1").read())
        except OSError as error:
            raise FlowplanError(f"{path} cannot be read: {error.strerror}. {_REMEDY}") from None
        except ValueError as error:
            raise FlowplanError(f"{path} is damaged: {error}. {_REMEDY}") from None


def read_bada(folder: Path) -> pd.DataFrame:
    """The figures of each jet and of each synonym for one, by type code."""
    release = _Release(folder)
    models = [
        name.removesuffix(".OPF") for name in release.paths if re.fullmatch(r"\w+\.OPF", name)
    ]
    synonyms = release.read(_SYNONYMS, _synonyms) if _SYNONYMS in release.paths else []
    figures = {
        model: _figures(release, model, jet)
        for model in sorted({*models, *(model for _, _, model in synonyms)})
        if (jet := release.read(f"{model}.OPF", _jet))
    }
    if not figures:
        raise FlowplanError(
            f"{folder} has no OPF file of a jet. Give the folder that holds the OPF, APF and PTF "
            "files of BADA 3."
        )
    rows = {model.rstrip("_"): row for model, row in figures.items()}
    for code, name, model in synonyms:
        if model in figures:
            rows[code] = rows.get(code, figures[model])._replace(name=name)
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="type")).sort_index()


def _figures(release: _Release, model: str, jet: _Jet) -> _Figures:
    calibrated_kt, mach = release.read(f"{model}.APF", _cruise_speeds)
    levels = release.read(f"{model}.PTF", lambda text: _levels(text, jet.ceiling_ft))
    cruise_ft = min(_CRUISE_FT, jet.ceiling_ft, levels[-1].altitude_ft)

    temperature_k, pressure_pa = _atmosphere(cruise_ft * foot)
    mach = min(mach, _mach_of(calibrated_kt, pressure_pa))  # low down, the airspeed binds first
    speed_kmh = 3.6 * mach * _sound_m_per_s(temperature_k)
    fuel_kg_per_km = _burn_kg_per_km(jet, cruise_ft, mach)

    least_mach = _mach_of(_STALL_MARGIN * jet.stall_kt, pressure_pa)
    most_mach = min(jet.max_mach, _mach_of(jet.max_calibrated_kt, pressure_pa))
    slower, faster = (_burn_kg_per_km(jet, cruise_ft, mach * share) for share in (0.99, 1.01))

    return _Figures(
        name=jet.name,
        zero_fuel_mass_kg=jet.zero_fuel_mass_kg,
        # The paper's γ (equation 9), with the lift coefficient held at that of the reference mass.
        gamma=fuel_kg_per_km / math.sqrt(jet.reference_mass_kg),
        fuel_kg_per_km=fuel_kg_per_km,
        speed_kmh=speed_kmh,
        climb_km=_distance_km(levels, cruise_ft, lambda at: at.climb_kt / at.climb_ft_per_min),
        descent_km=_distance_km(
            levels, cruise_ft, lambda at: at.descent_kt / at.descent_ft_per_min
        ),
        min_speed_kmh=speed_kmh * float(np.clip(least_mach / mach, _SLOWEST, 1)),
        max_speed_kmh=speed_kmh * float(np.clip(most_mach / mach, 1, _FASTEST)),
        speed_penalty=((slower + faster) / (2 * fuel_kg_per_km) - 1) / 0.01**2,  # the curvature
    )


def _burn_kg_per_km(jet: _Jet, altitude_ft: float, mach: float) -> float:
    temperature_k, pressure_pa = _atmosphere(altitude_ft * foot)
    speed_m_per_s = mach * _sound_m_per_s(temperature_k)
    unit_force_n = _HEAT_RATIO / 2 * pressure_pa * mach**2 * jet.wing_area_m2
    lift = jet.reference_mass_kg * g / unit_force_n
    drag_kn = (jet.parasitic_drag + jet.induced_drag * lift**2) * unit_force_n / 1000
    fuel_kg_per_min_kn = jet.fuel_kg_per_min_kn * (1 + speed_m_per_s / knot / jet.fuel_speed_kt)
    return 60 * jet.cruise_fuel_factor * fuel_kg_per_min_kn * drag_kn / (3.6 * speed_m_per_s)


def _distance_km(levels: list[_Level], top_ft: float, pace: Callable[[_Level], float]) -> float:
    """The distance flown between the ground and `top_ft`. `pace` is in kt per ft/min."""
    altitudes_ft = [level.altitude_ft for level in levels]
    steps_ft = [*(altitude for altitude in altitudes_ft if altitude < top_ft), top_ft]
    paces = np.interp(steps_ft, altitudes_ft, list(map(pace, levels)))
    return float(np.trapezoid(paces, steps_ft)) * 60 * knot / 1000


def _atmosphere(altitude_m: float) -> tuple[float, float]:
    """The standard temperature in K and pressure in Pa."""
    temperature_k = _SEA_LEVEL_K - _LAPSE_K_PER_M * min(altitude_m, _TROPOPAUSE_M)
    below = (temperature_k / _SEA_LEVEL_K) ** (g / (_LAPSE_K_PER_M * _AIR_J_PER_KG_K))
    above = math.exp(-g * max(altitude_m - _TROPOPAUSE_M, 0) / (_AIR_J_PER_KG_K * temperature_k))
    return temperature_k, atm * below * above


def _sound_m_per_s(temperature_k: float) -> float:
    return math.sqrt(_HEAT_RATIO * _AIR_J_PER_KG_K * temperature_k)


def _mach_of(calibrated_kt: float, pressure_pa: float) -> float:
    """The Mach number with the impact pressure that this airspeed has at sea level."""
    sea_level_mach = calibrated_kt * knot / _sound_m_per_s(_SEA_LEVEL_K)
    impact_pa = atm * ((1 + sea_level_mach**2 / 5) ** 3.5 - 1)
    return math.sqrt(5 * ((1 + impact_pa / pressure_pa) ** (1 / 3.5) - 1))


def _data_lines(text: str) -> list[str]:
    return [line[2:].rstrip("/ ") for line in text.split("\n") if line.startswith("CD")]


def _positive(word: str) -> float:
    if not 1e-9 < (number := float(word)) < 1e9:
        raise ValueError(f"{word} is out of range")
    return number


def _jet(text: str) -> _Jet | None:
    """Nothing for other engines, whose burn follows other laws."""
    lines = [line.split() for line in _data_lines(text)]
    engine = "".join(lines[0][3:4]).lower() if lines else ""
    if engine in ("turboprop", "piston", "electric"):
        return None
    if engine != "jet":
        raise ValueError("it names no kind of engine")
    if len(lines) != 22:  # a figure is known only by its place
        raise ValueError(f"it has {len(lines)} lines of data, not 22")
    masses, envelope, wing, clean = lines[1:5]
    fuel, _, cruise = lines[18:21]
    if list(map(len, (masses, envelope, wing, fuel, cruise))) != [5, 5, 5, 2, 5] or len(clean) < 6:
        raise ValueError("a line of data has too few or too many figures")
    reference_t, empty_t, _, payload_t = map(float, masses[:4])
    if not (0 < empty_t <= reference_t < 1000 and 0 <= payload_t < 1000):
        raise ValueError("its masses are out of range")
    name = re.search(r"^CD.*\nCC +(.*?)(?: with |  |/$)", text, re.MULTILINE)
    return _Jet(
        name=name[1] if name else "",
        reference_mass_kg=1000 * reference_t,
        zero_fuel_mass_kg=1000 * (empty_t + _PAYLOAD_SHARE * payload_t),
        max_calibrated_kt=_positive(envelope[0]),
        max_mach=_positive(envelope[1]),
        ceiling_ft=_positive(envelope[2]),
        stall_kt=_positive(clean[-4]),
        wing_area_m2=_positive(wing[1]),
        parasitic_drag=_positive(clean[-3]),
        induced_drag=_positive(clean[-2]),
        fuel_kg_per_min_kn=_positive(fuel[0]),
        fuel_speed_kt=_positive(fuel[1]),
        cruise_fuel_factor=_positive(cruise[0]),
    )


def _cruise_speeds(text: str) -> tuple[float, float]:
    """The calibrated airspeed in kt and the Mach number of high cruise, at average mass."""
    # Three speeds of climb and one of low cruise come first, and three of descent after.
    speeds = re.search(r"^CD.* AV(?: +\d+){4} +(\d+) +(\d\d)(?: +\d+){3}", text, re.MULTILINE)
    if not speeds:
        raise ValueError("it has no speeds for the average mass (AV)")
    return _positive(speeds[1]), _positive(speeds[2]) / 100


def _levels(text: str, ceiling_ft: float) -> list[_Level]:
    """From the ground up, as far as the aircraft can still climb."""
    levels: list[_Level] = []
    for line in re.findall(r"^ *\d+ *\|.*", text, re.MULTILINE):
        cells = [cell.split() for cell in line.split("|")]
        if len(cells) != 4 or (len(cells[2]), len(cells[3])) != (5, 3):
            raise ValueError(f"the row of FL{cells[0][0]} has too few or too many figures")
        (flight_level,), _, climb, descent = cells
        altitude_ft = 100 * float(flight_level)
        if altitude_ft <= levels[-1].altitude_ft if levels else altitude_ft != 0:
            raise ValueError("its levels do not rise from FL0")
        if float(climb[2]) == 0 and len(levels) > 1:
            return levels
        levels.append(_Level(altitude_ft, *map(_positive, (climb[0], climb[2], *descent[:2]))))
    # Levels are up to 2,000 ft apart, so the last may fall short of the ceiling by less than that.
    if not levels or levels[-1].altitude_ft <= min(ceiling_ft, _CRUISE_FT + 2000) - 2000:
        raise ValueError("its table stops below the cruise level")
    return levels


def _synonyms(text: str) -> list[tuple[str, str, str]]:
    """Each type's code and name, and the model that stands for it."""
    synonyms = []
    for line in _data_lines(text):
        if not (match := re.fullmatch(r" *[-*] +(\w{2,4}) (.*) (\w{6})(?: +[YN])?", line)):
            raise ValueError(f"the line {line.strip()!r} cannot be read")
        code, name, model = match.groups()
        synonyms.append((code.upper(), " ".join(name.split()), model.upper()))
    if not synonyms:
        raise ValueError("it lists no types")
    return synonyms
