"""The formations that `--together` asks for. They are flown whether or not they save."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowplan.errors import FlowplanError
from flowplan.evaluation.model import FlightModel, Flown
from flowplan.model.arrays import Ints
from flowplan.model.coverage import Basis
from flowplan.model.formations import Level
from flowplan.model.options import Options
from flowplan.model.rules import Rules
from flowplan.results.tables import Group


class Forced(NamedTuple):
    name: str  # as it was asked for
    group: Group
    saving_kg: float
    doubt_kg: float  # the most that a better route could add
    basis: Basis


def each_lifted(rules: Rules, options: Options) -> dict[str, Rules]:
    """By the flag of each kind of rule, the rules without it."""
    none = Rules.none(len(rules.team))
    return {
        options.timing_flag or "the flights' windows": rules.at_any_time(),
        "--partners": replace(rules, team=none.team),
        "--apart": replace(rules, apart=none.apart),
        "--max-detour": replace(rules, max_detour_km=math.inf),
        "--max-speed-gap": replace(rules, pair_rules=()),
        "--min-saving": replace(rules, min_saving_kg=min(rules.min_saving_kg, 0.0)),
    }


def fly_together(model: FlightModel, options: Options, name: str, flights: list[int]) -> Forced:
    members = np.array([flights])
    flown = _best(model, members)
    if not flown.keeps_rules[0]:
        raise FlowplanError(f"--together {name} {_why_not(model, options, members)}")
    found = flown.formations
    saving_kg, solo_kg = float(found.saving_kg[0]), float(model.solo_cost_kg[flights].sum())
    doubt_kg = max(found.upper_kg[0] - saving_kg, 0.0) if found.upper_kg[0] else 0.0
    doubt_kg += model.tolerance * solo_kg
    group = Group(members, flown.legs(slice(None)))
    return Forced(name, group, saving_kg, doubt_kg, model.bound_basis(found.level.tolist()))


def _best(model: FlightModel, members: Ints) -> Flown:
    """A search is wide only if it must be, since a bound that trusts one is not a proof."""
    model = model.under(replace(model.rules, min_saving_kg=model.rules.min_saving_kg or -math.inf))
    flown = model.fly(members)
    is_sure = flown.formations.saving_kg[0] > 0 and not flown.formations.upper_kg[0]
    return flown if is_sure and flown.keeps_rules[0] else model.fly(members, Level.WIDE)


def _why_not(model: FlightModel, options: Options, members: Ints) -> str:
    if not _best(model.under(Rules.none(model.fleet.size)), members).keeps_rules[0]:
        return (
            "cannot be flown: its flights have no speed in common, no line that --wake and "
            "--followers allow, or no leg that --avoid and --zone let them share. "
            "Remove it, or change those."
        )
    lifted = each_lifted(model.rules, options)
    blamed = [n for n, own in lifted.items() if _best(model.under(own), members).keeps_rules[0]]
    rules = " or ".join(blamed) or "the rules on times, partners, detours and savings"
    return f"cannot hold under {rules}. Remove it, or loosen that."
