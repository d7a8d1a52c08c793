"""Who gains: each formation's net saving split by Shapley value, and the transfers for it."""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from flowplan.evaluation.model import FlightModel
from flowplan.model.arrays import Floats, Ints
from flowplan.model.formations import Level

#: A seven has 21 subgroups of five, with 11,025 orders each, so larger ones' orders are searched.
_LARGEST_EXACT_SUBGROUP = 4


def settle(flights: pd.DataFrame, model: FlightModel) -> pd.DataFrame:
    """The flights with their shares of the net saving. `model` has an entry for each of them."""
    net_kg = flights["net_saving_kg"].to_numpy()
    share_kg, groups = net_kg.copy(), flights.groupby("formation").indices.values()
    for size in set(map(len, groups)):
        members = np.array([group for group in groups if len(group) == size])
        # In an order of their own, so that not even the last digits depend on the order of rows.
        members = np.take_along_axis(members, model.solo_fuel_kg[members].argsort(), axis=1)
        share_kg[members] = shapley_kg(_worths_kg(model, members, net_kg[members].sum(axis=1)))
    saving_kg = flights["solo_fuel_kg"] - flights["fuel_kg"]
    return flights.assign(
        saving_kg=saving_kg, fair_share_kg=share_kg, transfer_kg=share_kg - net_kg
    )


def _worths_kg(model: FlightModel, members: Ints, saving_kg: Floats) -> Floats:
    """By (subgroup, formation), the most that each could save alone. A subgroup is a bit mask."""
    count, size = members.shape
    worth_kg: Floats = np.zeros((1 << size, count))
    for part in range(2, size):
        subgroups = np.array(list(combinations(range(size), part)))
        rows = members[:, subgroups].reshape(-1, part)
        flown = model.fly(rows, Level.ROUTE if part <= _LARGEST_EXACT_SUBGROUP else Level.QUICK)
        allowed_kg = np.where(flown.keeps_rules, flown.formations.saving_kg, 0.0)
        worth_kg[(1 << subgroups).sum(axis=1)] = allowed_kg.reshape(count, -1).T
    for group in range(1, 1 << size):  # it may do better as several formations
        parts = np.unique(np.arange(group) & group)
        worth_kg[group] = (worth_kg[parts] + worth_kg[group ^ parts]).max(axis=0)
    # Short of the optimum a part may be worth more than the whole, but there is no more to share.
    np.minimum(worth_kg, saving_kg.clip(min=0), out=worth_kg)
    worth_kg[-1] = saving_kg
    return worth_kg


def shapley_kg(worth_kg: Floats) -> Floats:
    """By (formation, member): what each adds to those before it, on average over all orders."""
    groups, size = np.arange(len(worth_kg)), len(worth_kg).bit_length() - 1
    shares_kg = []
    for member in 1 << np.arange(size):
        before = groups[groups & member == 0]
        chance = [1 / (size * comb(size - 1, int(group).bit_count())) for group in before]
        shares_kg.append(chance @ (worth_kg[before | member] - worth_kg[before]))
    return np.stack(shares_kg, axis=1)
