"""The assignment's parts, on each real solver."""

import sys
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from flowplan import FlowplanError
from flowplan.assignment import solvers
from flowplan.assignment.cuts import Cuts
from flowplan.assignment.integer import dive, prove
from flowplan.assignment.packing import Packing
from flowplan.assignment.parts import Part, grouped, split
from flowplan.assignment.relaxation import Relaxation
from flowplan.model.deadline import Deadline


@pytest.fixture
def engine(solver):
    return solvers.choose_solver(solver, 2000, 200)[0]


def random_packing(seed, flights=16):
    rng = np.random.default_rng(seed)
    copies, place = rng.choice([1, 1, 1, 2, 3], flights), rng.uniform(size=(flights, 2))
    groups = [g for size in (2, 3) for g in combinations_with_replacement(range(flights), size)]
    members = np.array([(*group, -1)[:3] for group in groups], dtype=np.int32)
    saving_kg = np.array(
        [4e3 * (len(g) - 1) ** 1.2 * (1 - 3 * place[list(g)].std(axis=0).sum()) for g in groups]
    )
    useful = Packing(members, saving_kg, copies).fitting(copies)
    return Packing(members[useful], saving_kg[useful], copies)


def optimum_kg(packing):
    rows = LinearConstraint(packing.matrix(slice(None)), ub=packing.copies)
    return -milp(
        -packing.saving_kg,
        constraints=rows,
        integrality=1,
        bounds=Bounds(0),
        options={"mip_rel_gap": 0},
    ).fun


def whole(packing):
    columns = np.arange(len(packing.members))
    return Part(packing, Cuts.none(len(packing.copies)), packing.saving_kg, 0 * columns, columns)


@pytest.mark.parametrize("seed", range(5))
def test_sifting_solves_the_whole_relaxation_and_cuts_stay_above_the_optimum(engine, seed):
    packing = random_packing(seed)
    relaxation = Relaxation(packing, engine, Deadline())
    assert relaxation.bound_kg(packing) >= optimum_kg(packing)
    relaxation.start_from(-packing.saving_kg)
    plain_kg = -linprog(-packing.saving_kg, packing.matrix(slice(None)), packing.copies).fun
    assert relaxation.value_kg == pytest.approx(plain_kg)
    for _ in range(10):
        relaxation.tighten()
        assert relaxation.bound_kg(packing) == pytest.approx(relaxation.value_kg)
    best_kg = optimum_kg(packing)
    assert (
        best_kg - 1e-3
        <= relaxation.bound_kg(packing)
        <= best_kg + 0.5 * (plain_kg - best_kg) + 1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_milp_proves_the_optimum_and_a_dive_comes_close(engine, seed):
    packing = random_packing(seed)
    proved = prove(whole(packing), Deadline(), solver=engine, gap_kg_per_flight=0.0)
    dived = dive(whole(packing), Deadline(), solver=engine, seed=0)
    best_kg = optimum_kg(packing)
    assert packing.value_kg(proved.plan) == pytest.approx(best_kg) == proved.bound_kg
    assert packing.value_kg(dived.plan) > 0.99 * best_kg
    for plan in (proved.plan, dived.plan):
        assert (packing.used(plan) <= packing.copies).all()


def test_a_solve_that_is_out_of_time_keeps_its_start_and_claims_no_false_bound(engine):
    packing = random_packing(1, flights=22)
    part = whole(packing)
    part = part._replace(plan=packing.filled(part.plan, part.columns))
    for outcome in (
        prove(part, Deadline(0), solver=engine, gap_kg_per_flight=0.0),
        dive(part, Deadline(0), solver=engine, seed=0),
    ):
        assert packing.value_kg(outcome.plan) >= packing.value_kg(part.plan)
        assert outcome.bound_kg >= optimum_kg(packing) - 1e-3


def test_parts_can_be_changed_independently(engine):
    packing = random_packing(2, flights=24)
    part = whole(packing)
    plan = packing.filled(part.plan, part.columns)
    labels = grouped(packing.members[np.argsort(-packing.saving_kg)], packing.copies, 0, 12)
    parts = list(split(part._replace(plan=plan), labels, np.unique(labels)))
    improved = plan.copy()
    for part in parts:
        improved[part.columns] += dive(part, Deadline(), solver=engine, seed=0).plan - part.plan
    assert len(parts) > 2
    assert improved.min() == 0
    assert (packing.used(improved) <= packing.copies).all()
    assert packing.value_kg(improved) > packing.value_kg(plan)


def test_auto_takes_gurobi_only_where_its_licence_does():
    pytest.importorskip("gurobipy")
    assert solvers.choose_solver("auto", 2000, 50)[0].name == "gurobi"
    solver, note = solvers.choose_solver("auto", 2001, 50)
    if solver.name == "gurobi":
        pytest.skip("this Gurobi has a full licence")
    assert "HiGHS" in note
    with pytest.raises(FlowplanError, match=r"2,000 variables.*2,001.*--solver highs"):
        solvers.choose_solver("gurobi", 2001, 50)


def test_a_missing_gurobi_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert "extra" in solvers.choose_solver("auto", 10, 10)[1]
    with pytest.raises(FlowplanError, match="`gurobi` extra"):
        solvers.choose_solver("gurobi", 10, 10)
