"""Two ways to solve a part in whole numbers: a dive that is quick, and a MILP that proves."""

from contextlib import closing

import numpy as np

from flowplan.assignment.cuts import Cuts
from flowplan.assignment.packing import KG_PER_UNIT, Packing, take_greedily
from flowplan.assignment.parts import Outcome, Part
from flowplan.assignment.relaxation import Relaxation
from flowplan.assignment.solvers import Solver
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline

_OPENING_CUT_ROUNDS = 4
_SHARE_FIXED_PER_STEP = 0.02
_MILP_NODES = 300


def assign(packing: Packing, solver: Solver) -> Ints:
    """A plan near the optimum, for a problem whose columns are all known."""
    columns, cuts = np.arange(len(packing.members)), Cuts.none(len(packing.copies))
    whole = Part(packing, cuts, packing.saving_kg, np.zeros_like(columns), columns)
    return dive(whole, Deadline(), solver=solver, seed=0).plan


def dive(part: Part, deadline: Deadline, *, solver: Solver, seed: int) -> Outcome:
    """Commit to the formations that the relaxation is surest of, cut again, and repeat.

    The fresh cuts after each step are what make this land near the optimum.
    """
    with closing(Relaxation(part.packing, solver, deadline, seed)) as relaxation:
        return _dive(part, relaxation, deadline, np.random.default_rng(seed))


def _dive(
    part: Part, relaxation: Relaxation, deadline: Deadline, rng: np.random.Generator
) -> Outcome:
    relaxation.start_from(part.gain_kg, part.cuts)
    for _ in range(_OPENING_CUT_ROUNDS):
        if not relaxation.tighten():
            break

    fixed, to_beat_kg = np.zeros_like(part.plan), part.packing.value_kg(part.plan)
    while not deadline.passed:
        if part.packing.value_kg(fixed) + relaxation.value_kg <= to_beat_kg + 1e-3:
            return Outcome(part.plan)
        surest = _surest(relaxation, rng.uniform(0, 0.1, len(relaxation.x)))
        left, columns = relaxation.packing.copies.copy(), relaxation.working[surest]
        wanted = np.ceil(relaxation.x[surest]).astype(np.int64)
        taken = take_greedily(part.packing.members[columns], wanted, left)
        if not taken.any():
            break
        fixed[columns] += taken
        relaxation.restrict(left)
        relaxation.tighten()

    plan = fixed + relaxation.rounded()
    return Outcome(plan if part.packing.value_kg(plan) > to_beat_kg else part.plan)


def _surest(relaxation: Relaxation, noise: Floats) -> Ints:
    """A few fractional columns close to their next whole number, and far from each other."""
    fraction = relaxation.x - np.floor(relaxation.x + 1e-5)
    fractional = np.flatnonzero(fraction > 1e-5)
    ranked = fractional[np.argsort(-(fraction + noise)[fractional], stable=True)]
    matrix = relaxation.packing.matrix(relaxation.working[ranked])
    neighbours = (matrix.T @ matrix).tocsr()
    chosen: list[int] = []
    near_chosen = np.zeros(len(ranked), dtype=bool)
    while not near_chosen.all() and len(chosen) < _SHARE_FIXED_PER_STEP * len(ranked):
        chosen.append(int(near_chosen.argmin()))
        near_chosen[(neighbours[chosen[-1:]] @ neighbours @ neighbours).indices] = True
    return ranked[chosen]


def prove(part: Part, deadline: Deadline, *, solver: Solver, gap_kg_per_flight: float) -> Outcome:
    """Solve eq. 17 on the part as a MILP, from its plan and with its cuts."""
    packing, cuts = part.packing, part.cuts
    plan, bound = solver.solve_integer(
        packing.saving_kg / KG_PER_UNIT,
        cuts.matrix(packing.matrix(slice(None))),
        np.append(packing.copies, cuts.limits(packing.copies)),
        start=part.plan,
        gap=gap_kg_per_flight * packing.copies.sum() / KG_PER_UNIT,
        nodes=_MILP_NODES,  # a limit in nodes, unlike one in seconds, gives the same plan anywhere
        deadline=deadline,
    )
    return Outcome(plan, bound * KG_PER_UNIT)
