"""Derive flowplan/data/aircraft.csv from the Poll–Schumann aircraft performance model.

    pip install pycontrails==0.63.5
    python scripts/derive_aircraft.py [output.csv]

The model and its 68 types are by Ian Poll and Ulrich Schumann ("An estimation method for the fuel
burn and other performance characteristics of civil transport aircraft", The Aeronautical Journal,
2021), as implemented in pycontrails (Apache-2.0). flowplan itself does not import pycontrails.

Every type is treated alike, in a standard atmosphere without wind.

Mass
    The zero-fuel mass is the empty mass plus 70% of the maximum payload. The reference flight
    covers 6,500 km, or as much as the maximum take-off mass allows, and is fuelled as flowplan's
    Breguet model fuels it. Its masses depend on γ and γ on them, so the two are iterated.
Cruise
    The aircraft holds its design Mach number and one level, as on an oceanic track. That is the
    level of least burn at take-off mass, among those up to FL410 where it is within its usable lift
    and can still climb at 300 ft/min. Burn is taken at the mass half-way along the reference
    flight, and γ = burn per km / √mass.
Speed
    At that level and mass, a type flies from 0.9 of its design Mach number, or faster if it would
    otherwise exceed its usable lift, up to 1.05 of it, or slower if it reaches its maximum
    operating Mach number or its climb thrust first. Beyond that, wave drag takes over. The penalty
    is the curvature of a parabola fitted to its burn per km over that range. The parabola's slope
    is dropped, since flowplan takes the design speed as the best: at one fixed level the model's
    least burn lies a little below it, and keeping the slope would credit formations with what any
    flight could save by slowing down alone.
Climb and descent
    The energy equation, (thrust − drag) dx = m g d(h + V²/2g), is integrated between sea level and
    the cruise level, in clean configuration. Calibrated airspeed is 250 kt below 10,000 ft and
    300 kt above, until the design Mach number is reached. The climb is at take-off mass and maximum
    continuous climb thrust. The descent is a glide at landing mass with no net thrust. Neither
    includes the runway, speeds below 250 kt or level-offs for air traffic control.
"""

import csv
import math
import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pycontrails import JetA
from pycontrails.models.ps_model import ps_model as ps
from pycontrails.models.ps_model import ps_operational_limits as limits
from pycontrails.models.ps_model.ps_aircraft_params import (
    PSAircraftEngineParams,
    load_aircraft_engine_params,
)
from pycontrails.physics import constants, units

Floats = NDArray[np.float64]

DEFAULT_OUTPUT = Path(__file__).parents[1] / "flowplan" / "data" / "aircraft.csv"

PAYLOAD_SHARE = 0.7  # paper IV.B
RESERVE_FACTOR = 1.1  # paper IV.B
REFERENCE_KM = 6_500.0  # a typical Atlantic crossing
ENGINE_WEAR = 0.025  # pycontrails' default for engines in service
CRUISE_LEVELS_FT = np.arange(25_000.0, 41_001.0, 1_000.0)
RESIDUAL_CLIMB_M_PER_S = units.ft_to_m(300.0) / 60
STEP_FT = 100.0
SPEED_SHARES = np.linspace(0.9, 1.05, 151)

#: Where the source's label is not the name that the type goes by.
NAMES = {
    "A20N": "Airbus A320neo",
    "A21N": "Airbus A321neo",
    "B38M": "Boeing 737 MAX 8",
    "BCS3": "Airbus A220-300",
    "CRJ9": "Bombardier CRJ900",
    "DC93": "McDonnell Douglas DC-9-32",
    "E75L": "Embraer E175 (long wing)",
    "E75S": "Embraer E175 (short wing)",
    "GLF5": "Gulfstream G550",
    "MD82": "McDonnell Douglas MD-82",
    "MD83": "McDonnell Douglas MD-83",
    "RJ1H": "Avro RJ100",
}


class Row(NamedTuple):
    type: str
    name: str
    zero_fuel_mass_kg: int
    gamma: float
    fuel_kg_per_km: float
    speed_kmh: int
    climb_km: int
    descent_km: int
    min_speed_kmh: int
    max_speed_kmh: int
    speed_penalty: float


class Masses(NamedTuple):
    take_off_kg: float
    mid_cruise_kg: float
    landing_kg: float


class Performance:
    """One aircraft at one mass, over arrays of altitudes and their Mach numbers."""

    def __init__(
        self, aircraft: PSAircraftEngineParams, mass_kg: float, altitude_ft: Floats, mach: Floats
    ) -> None:
        self.aircraft = aircraft
        self.weight_n = mass_kg * constants.g
        self.mach = mach
        self.altitude_m = units.ft_to_m(altitude_ft)
        self.pressure_pa = 100 * units.ft_to_pl(altitude_ft)
        self.temperature_k = units.m_to_T_isa(self.altitude_m)
        self.speed_m_per_s = units.mach_number_to_tas(mach, self.temperature_k)
        # Turns a coefficient of lift, drag or thrust into a force.
        self.unit_force_n = (
            constants.kappa / 2 * self.pressure_pa * mach**2 * aircraft.wing_surface_area
        )
        self.best_thrust_coefficient = ps.thrust_coefficient_at_max_efficiency(
            mach, aircraft.m_des, aircraft.c_t_des
        )

    def energy_height_m(self) -> Floats:
        return self.altitude_m + self.speed_m_per_s**2 / (2 * constants.g)

    def drag_n(self) -> Floats:
        aircraft = self.aircraft
        lift = self.weight_n / self.unit_force_n
        reynolds = ps.reynolds_number(
            aircraft.wing_surface_area, self.mach, self.temperature_k, self.pressure_pa
        )
        friction = ps.skin_friction_coefficient(reynolds)
        zero_lift = ps.zero_lift_drag_coefficient(friction, aircraft.psi_0)
        wave = ps.wave_drag_coefficient(self.mach, lift, aircraft)
        oswald = ps.oswald_efficiency_factor(zero_lift, aircraft)
        drag = ps.airframe_drag_coefficient(
            zero_lift, wave, lift, oswald, aircraft.wing_aspect_ratio
        )
        return drag * self.unit_force_n

    def climb_gradient(self) -> Floats:
        """Energy height gained per distance flown, at maximum continuous climb thrust."""
        # The rating itself: by default pycontrails allows a throttle setting 20% beyond it.
        available = limits.max_available_thrust_coefficient(
            self.temperature_k, self.mach, self.best_thrust_coefficient, self.aircraft, buffer=0.0
        )
        return (available * self.unit_force_n - self.drag_n()) / self.weight_n

    def glide_gradient(self) -> Floats:
        """Energy height lost per distance flown, with no net thrust."""
        return self.drag_n() / self.weight_n

    def within_usable_lift(self) -> NDArray[np.bool_]:
        usable = limits.max_usable_lift_coefficient(
            self.mach, self.aircraft.m_des, self.aircraft.c_l_do
        )
        return self.weight_n <= usable * self.unit_force_n

    def level_fuel_kg_per_km(self) -> Floats:
        drag_n = self.drag_n()
        efficiency = ps.overall_propulsion_efficiency(
            self.mach,
            drag_n / self.unit_force_n,
            self.best_thrust_coefficient,
            self.aircraft,
            engine_deterioration_factor=ENGINE_WEAR,
        )
        return 1_000 * drag_n / (efficiency * JetA().q_fuel)


def cruise(aircraft: PSAircraftEngineParams, mass_kg: float, altitude_ft: Floats) -> Performance:
    return Performance(aircraft, mass_kg, altitude_ft, np.full_like(altitude_ft, aircraft.m_des))


def best_level_ft(aircraft: PSAircraftEngineParams, mass_kg: float) -> float:
    """The level of least burn among those that the aircraft can hold at this mass."""
    levels_ft = CRUISE_LEVELS_FT[100 * aircraft.fl_max >= CRUISE_LEVELS_FT]
    flight = cruise(aircraft, mass_kg, levels_ft)
    can_climb = flight.climb_gradient() * flight.speed_m_per_s >= RESIDUAL_CLIMB_M_PER_S
    usable = can_climb & flight.within_usable_lift()
    return float(levels_ft[usable][flight.level_fuel_kg_per_km()[usable].argmin()])


def reference_masses(zero_fuel_kg: float, max_take_off_kg: float, gamma: float) -> Masses:
    """Masses along the reference flight, over which √mass falls by γ/2 per km."""
    range_km = 2 * (math.sqrt(max_take_off_kg) - math.sqrt(zero_fuel_kg)) / (RESERVE_FACTOR * gamma)
    fall = gamma * min(REFERENCE_KM, range_km) / 2
    start = math.sqrt(zero_fuel_kg) + RESERVE_FACTOR * fall
    return Masses(start**2, (start - fall / 2) ** 2, (start - fall) ** 2)


def mach_at(calibrated_kt: Floats, altitude_ft: Floats) -> Floats:
    """The Mach number whose impact pressure is that of the calibrated airspeed at sea level."""
    sea_level_mach = units.knots_to_m_per_s(calibrated_kt) / constants.c_msl
    impact_pa = constants.p_surface * ((1 + sea_level_mach**2 / 5) ** 3.5 - 1)
    pressure_pa = 100 * units.ft_to_pl(altitude_ft)
    return np.sqrt(5 * ((1 + impact_pa / pressure_pa) ** (1 / 3.5) - 1))


def profile(aircraft: PSAircraftEngineParams, mass_kg: float, level_ft: float) -> Performance:
    """The speed schedule from sea level up to the cruise level."""
    altitude_ft = np.arange(0.0, level_ft + STEP_FT / 2, STEP_FT)
    calibrated_kt = np.where(altitude_ft < 10_000, 250.0, 300.0)
    mach = np.minimum(mach_at(calibrated_kt, altitude_ft), aircraft.m_des)
    return Performance(aircraft, mass_kg, altitude_ft, mach)


def distance_km(energy_height_m: Floats, gradient: Floats) -> float:
    """Integrate dx = d(energy height) / gradient."""
    return float(np.trapezoid(1 / gradient, energy_height_m)) / 1_000


def speed_range(
    aircraft: PSAircraftEngineParams, mass_kg: float, level_ft: float
) -> tuple[float, float, float]:
    """The least and greatest share of its design speed that it can hold, and the penalty."""
    levels_ft = np.full_like(SPEED_SHARES, level_ft)
    flight = Performance(aircraft, mass_kg, levels_ft, SPEED_SHARES * aircraft.m_des)
    usable = flight.within_usable_lift() & (flight.climb_gradient() >= 0)
    usable &= flight.mach <= aircraft.max_mach_num
    best = cruise(aircraft, mass_kg, levels_ft[:1]).level_fuel_kg_per_km()
    shares, excess = SPEED_SHARES[usable], flight.level_fuel_kg_per_km()[usable] / best - 1
    return shares.min(), shares.max(), float(np.polyfit(shares - 1, excess, 2)[0])


def full_name(designator: str, aircraft: PSAircraftEngineParams) -> str:
    model = re.sub(r"^B(?=7)", "", aircraft.aircraft_type)
    return NAMES.get(designator, f"{aircraft.manufacturer} {model}")


def derive(designator: str, aircraft: PSAircraftEngineParams) -> Row:
    zero_fuel_kg = aircraft.amass_oew + PAYLOAD_SHARE * aircraft.amass_mpl
    masses = Masses(zero_fuel_kg, zero_fuel_kg, zero_fuel_kg)
    for _ in range(20):  # γ barely depends on mass, so this settles within a few rounds
        level_ft = best_level_ft(aircraft, masses.take_off_kg)
        mid_cruise = cruise(aircraft, masses.mid_cruise_kg, np.array([level_ft]))
        fuel_kg_per_km = mid_cruise.level_fuel_kg_per_km().item()
        gamma = fuel_kg_per_km / math.sqrt(masses.mid_cruise_kg)
        masses = reference_masses(zero_fuel_kg, aircraft.amass_mtow, gamma)
    climb = profile(aircraft, masses.take_off_kg, level_ft)
    descent = profile(aircraft, masses.landing_kg, level_ft)
    speed_kmh = round(3.6 * mid_cruise.speed_m_per_s.item())
    slowest, fastest, penalty = speed_range(aircraft, masses.mid_cruise_kg, level_ft)
    return Row(
        type=designator,
        name=full_name(designator, aircraft),
        zero_fuel_mass_kg=round(zero_fuel_kg),
        gamma=round(gamma, 6),
        fuel_kg_per_km=round(fuel_kg_per_km, 3),
        speed_kmh=speed_kmh,
        climb_km=round(distance_km(climb.energy_height_m(), climb.climb_gradient())),
        descent_km=round(distance_km(descent.energy_height_m(), descent.glide_gradient())),
        min_speed_kmh=round(slowest * speed_kmh),
        max_speed_kmh=round(fastest * speed_kmh),
        speed_penalty=round(penalty, 2),
    )


def main(output: Path) -> None:
    rows = [derive(*entry) for entry in sorted(load_aircraft_engine_params().items())]
    with output.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Row._fields, *rows])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_OUTPUT)
