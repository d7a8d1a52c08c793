"""Fuel burn (paper II.A and IV).

A flight covers D km, and E km once each leg is multiplied by its drag discount. With g = γ/2 and
zero-fuel mass Z, eqs. 13 and 14 give W₀ - (√W₀ - gE)², where √W₀ = √Z + 1.1 gD. That expands to

    fuel = E × (rate + growth × (2.2 D - E)),   rate = γ√Z,   growth = g²

and the nominal model is the same formula with a constant rate and no growth.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from flowplan.jit import inlined
from flowplan.model.arrays import Floats

#: Fuel is loaded for 110% of the route, flown solo (paper IV.B).
RESERVE_FACTOR = 1.1
#: Burning a kilogram of jet fuel makes this much CO₂ (ICAO's emission factor).
CO2_KG_PER_KG = 3.16

_Number = TypeVar("_Number", float, Floats)


class Burn(NamedTuple):
    """What a flight burns and takes beyond its cruise. docs/validation.md has the fit."""

    factor: float  # on the model's fuel, of which a formation saves its share
    allowance: float  # of the zero-fuel mass, for taxi, climb and approach
    climb_min: float  # added to its first leg
    descent_min: float  # and to its last

    @property
    def added_min(self) -> float:
        return self.climb_min + self.descent_min


BURNS = {"ideal": Burn(1.0, 0.0, 0.0, 0.0), "in-service": Burn(1.10, 0.032, 7.0, 13.0)}


@inlined
def fuel_kg(rate: _Number, growth: _Number, flown_km: _Number, equivalent_km: _Number) -> _Number:
    return equivalent_km * (rate + growth * (2 * RESERVE_FACTOR * flown_km - equivalent_km))


@inlined
def marginal_kg_per_km(
    rate: _Number, growth: _Number, flown_km: _Number, equivalent_km: _Number
) -> tuple[_Number, _Number]:
    """The fuel's derivatives by distance flown and by equivalent distance."""
    by_flown = 2 * RESERVE_FACTOR * growth * equivalent_km
    return by_flown, rate + 2 * growth * (RESERVE_FACTOR * flown_km - equivalent_km)


@inlined
def speed_factor(penalty: _Number, best_kmh: _Number, speed_kmh: _Number) -> _Number:
    """σ, by which an aircraft burns more per km away from its best speed (paper VI)."""
    return 1 + penalty * (speed_kmh / best_kmh - 1) ** 2


def wake_share(leader_kg: Floats, follower_kg: Floats) -> Floats:
    """Of its saving behind its own type, by zero-fuel masses. It is theory, not a measurement.

    Upwash goes with the leader's weight over its span, and span is taken as the root of mass.
    """
    share: Floats = np.sqrt(leader_kg / follower_kg).clip(max=1)
    return share
