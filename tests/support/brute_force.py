"""Slow and plain answers to check flowplan against. Nothing here imports it."""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import minimize


def distance_km(a, b):
    """Between (lat, lon) in degrees, by Vincenty's formula for the sphere."""
    (lat1, lon1), (lat2, lon2) = np.radians(a), np.radians(b)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    ahead = np.sin(lat1) * np.sin(lat2) + np.cos(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    return 6371 * np.arctan2(np.hypot(np.cos(lat2) * np.sin(lon2 - lon1), north), ahead)


def bearing_deg(a, b):
    (lat1, lon1), (lat2, lon2) = np.radians(a), np.radians(b)
    north = np.cos(lat1) * np.sin(lat2) - np.sin(lat1) * np.cos(lat2) * np.cos(lon2 - lon1)
    return np.degrees(np.arctan2(np.cos(lat2) * np.sin(lon2 - lon1), north))


def fuel_kg(aircraft, legs, fuel_model):
    """For legs of (km, discount), by eqs. 13 and 14 as the paper prints them."""
    if fuel_model == "nominal":
        return aircraft["fuel_kg_per_km"] * sum(km * discount for km, discount in legs)
    loaded_km = 1.1 * sum(km for km, _ in legs)
    start = mass = (aircraft["zero_fuel_mass_kg"] ** 0.5 + aircraft["gamma"] / 2 * loaded_km) ** 2
    for km, discount in legs:
        mass = (mass**0.5 - discount * aircraft["gamma"] / 2 * km) ** 2
    return start - mass


def pair_fuel_kg(places, aircraft, fuel_model, join, part):
    total_kg = 0
    for (*origin, lat, lon), figures in zip(places, aircraft, strict=True):
        legs = [
            (np.maximum(distance_km(origin, join), figures["climb_km"]), 1),
            (distance_km(join, part), 0.9),
            (np.maximum(distance_km(part, (lat, lon)), figures["descent_km"]), 1),
        ]
        total_kg = total_kg + fuel_kg(figures, legs, fuel_model)
    return total_kg


def least_pair_fuel_kg(places, aircraft, fuel_model):
    """Try every join and break on a grid over the whole globe, and polish the best few."""
    grid = np.mgrid[-87:90:6, -180:180:8].reshape(2, -1).astype(float)
    grid = np.hstack([grid, np.reshape(places, (-1, 2)).T + 0.5])
    costs = pair_fuel_kg(places, aircraft, fuel_model, grid[:, :, None], grid[:, None, :])

    def cost(x):
        return pair_fuel_kg(places, aircraft, fuel_model, x[:2], x[2:])

    best_kg = np.inf
    for index in np.argpartition(costs, 3, axis=None)[:3]:
        join, part = np.unravel_index(index, costs.shape)
        x = np.append(grid[:, join], grid[:, part])
        for width in (3, 0.3, 0.03):
            simplex = x + width * np.vstack([np.zeros(4), np.eye(4)])
            options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-3}
            x = minimize(cost, x, method="Nelder-Mead", options=options).x
        best_kg = min(best_kg, cost(x))
    return best_kg


def best_partition_kg(flights, max_size, saving_kg):
    """The most that any partition saves, given each formation's saving by its sorted members."""

    @cache
    def best(rest):
        if not rest:
            return 0.0
        return max(
            saving_kg.get((rest[0], *others), 0.0)
            + best(tuple(f for f in rest[1:] if f not in others))
            for count in range(max_size)
            for others in combinations(rest[1:], count)
        )

    return best(tuple(range(flights)))
