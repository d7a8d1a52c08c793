"""A finished plan, flown through many seeded days of delays and cancellations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from flowplan.errors import FlowplanError
from flowplan.evaluation.compose import compose
from flowplan.model.arrays import Floats, Ints
from flowplan.model.deadline import Deadline
from flowplan.model.fuel import CO2_KG_PER_KG
from flowplan.model.options import Options
from flowplan.readers.delays import Delays, read_delays
from flowplan.results.record import Record, Simulation
from flowplan.runtime.cluster import connected
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.progress import Progress
from flowplan.studies import pairing_again
from flowplan.studies.delayed import Aircraft, Delayed, delayed_of
from flowplan.studies.stored import Stored

if TYPE_CHECKING:
    from distributed import Client

# Unless it is given, there are enough days for an error of a few thousandths of a point.
_FORMATION_DAYS, _LEAST_DAYS, _MOST_DAYS = 2_000_000, 1_000, 100_000
_FLIGHT_DAYS_PER_TASK, _REPAIRED_DAYS = 200_000, 12
_FLIGHTS_PER_TASK, _PAIRS_PER_TASK, _BINS = 128, 1_000, 40


class _Setting(NamedTuple):
    """All that a day needs."""

    planned: list[Delayed]
    solo_kg: Floats  # by flight
    pools: list[Floats]  # of delays, by flight
    hold_min: float
    seed: int

    def delays_min(self, batch: int, days: int) -> Floats:
        """By (day, flight). Each batch has a stream of its own, whichever worker draws it."""
        shares = np.random.default_rng([self.seed, batch]).random((days, len(self.pools)))
        drawn = (
            pool[(len(pool) * own).astype(int)]
            for pool, own in zip(self.pools, shares.T, strict=True)
        )
        return np.column_stack(list(drawn))


class _Days(NamedTuple):
    saving_kg: Floats  # by day
    solo_kg: Floats  # of the flights that flew
    formation_kg: Floats  # by formation, summed over the days
    meetings: Ints


def _fly_days(setting: _Setting, batch: int, days: int) -> _Days:
    delay_min = setting.delays_min(batch, days)
    flown = [own.savings_kg(delay_min[:, own.members], setting.hold_min) for own in setting.planned]
    saving_kg, have_met = (
        np.hstack([np.zeros((days, 0)), *(own[n] for own in flown)]) for n in (0, 1)
    )
    solo_kg = (~np.isnan(delay_min) * setting.solo_kg).sum(axis=1)
    return _Days(
        saving_kg.sum(axis=1), solo_kg, saving_kg.sum(axis=0), have_met.sum(axis=0).astype(int)
    )


def _repair_day(
    setting: _Setting, day: int, least_kg: float, *others: pairing_again.StandBys
) -> float:
    delay_min = setting.delays_min(0, day + 1)[day]
    return pairing_again.gain_kg(
        setting.planned, list(others), delay_min, setting.hold_min, least_kg
    )


def simulate(plan: Record, stored: Stored, options: Options, client: "Client | None") -> Simulation:
    if options.delays is None:
        raise FlowplanError("Give --delays: a file of departures' delay_min, or `typical`.")
    delays, progress = read_delays(options), Progress(quiet=options.quiet)
    with progress.shown(), connected(client, options, progress) as cluster:
        executor = Executor(cluster, Deadline(None), progress)
        return fly_through(plan, stored, delays, options, executor, progress)


def fly_through(
    plan: Record,
    stored: Stored,
    delays: Delays,
    options: Options,
    executor: Executor,
    progress: Progress,
) -> Simulation:
    earlier_notes = len(progress.notes)
    for note in delays.notes:
        progress.note(note)
    model = compose(stored.schedule, stored.options, stored.rules.at_any_time())
    solo_kmh = np.asarray(plan.flights.get("solo_speed_kmh", model.fleet.speed_kmh))
    aircraft = Aircraft(model, stored.ranged_fleet, solo_kmh)
    named = delayed_of(plan, aircraft)
    names = [name for own, _ in named for name in own]
    solo_kg, pools = plan.flights["solo_fuel_kg"].to_numpy(), delays.pools(plan.flights["origin"])
    setting = _Setting(
        [formations for _, formations in named], solo_kg, pools, options.max_hold, options.seed
    )
    days = options.days or int(
        np.clip(_FORMATION_DAYS // max(len(names), 1), _LEAST_DAYS, _MOST_DAYS)
    )
    per_task = max(_FLIGHT_DAYS_PER_TASK // len(solo_kg), _REPAIRED_DAYS)
    sizes = [min(per_task, days - first) for first in range(0, days, per_task)]

    shared = executor.share("plan", setting)
    calls = [Call("fly-days", _fly_days, (shared, *own)) for own in enumerate(sizes)]
    batches = list(_run(executor, progress, "Flying days", calls))
    sample = min(_REPAIRED_DAYS, days)
    gains_kg = _repaired_kg(plan, stored, aircraft, shared, sample, executor, progress)

    formations = pd.DataFrame(
        {
            "formation": pd.Series(names, dtype="str"),
            "met_percent": 100 * np.sum([own.meetings for own in batches], axis=0) / days,
            "expected_saving_kg": np.sum([own.formation_kg for own in batches], axis=0) / days,
        }
    )
    formations = plan.formations[["formation", "members", "saving_kg"]].merge(formations)
    saving_kg, flown_kg = (np.concatenate([own[n] for own in batches]) for n in (0, 1))
    summary = _figures(plan, formations, saving_kg, flown_kg, gains_kg)
    summary |= _assumptions(plan, delays, options, days) | {"notes": progress.notes[earlier_notes:]}
    return Simulation(summary, formations.rename(columns={"saving_kg": "on_time_saving_kg"}))


def _run(executor: Executor, progress: Progress, title: str, calls: list[Call]) -> Iterator[Any]:
    with progress.stage("simulation", title, len(calls)) as stage:
        for result in executor.run(calls):
            stage.advance()
            yield result


def _repaired_kg(
    plan: Record,
    stored: Stored,
    aircraft: Aircraft,
    setting: object,
    days: int,
    executor: Executor,
    progress: Progress,
) -> Floats:
    """What pairing again gains on each of the first days."""
    scheduled_min = stored.schedule.departure_min
    if np.isnan(scheduled_min).any():
        progress.note("Flights are not paired again on the day, since some have no departure time.")
        return np.zeros(0)
    if aircraft.model.max_size < 2:
        return np.zeros(days)
    departure_min = scheduled_min + plan.flights["shift_min"].fillna(0).to_numpy()
    shared = executor.share("fleet", aircraft)
    flights = np.array_split(
        np.arange(len(departure_min)), len(departure_min) // _FLIGHTS_PER_TASK + 1
    )
    calls = [
        Call("find-pairs", pairing_again.likely_pairs, (shared, departure_min, own))
        for own in flights
    ]
    pairs = np.unique(np.vstack(list(_run(executor, progress, "Finding stand-bys", calls))), axis=0)
    calls = [
        Call("route-pairs", pairing_again.stand_bys, (shared, departure_min, own))
        for own in np.array_split(pairs, len(pairs) // _PAIRS_PER_TASK + 1)
        if len(own)
    ]
    with progress.stage("simulation", "Routing stand-bys"):
        others = list(executor.futures(calls))
    least_kg = stored.rules.min_saving_kg
    calls = [
        Call("pair-again", _repair_day, (setting, day, least_kg, *others)) for day in range(days)
    ]
    return np.array(list(_run(executor, progress, "Pairing again", calls)))


def _figures(
    plan: Record, formations: pd.DataFrame, saving_kg: Floats, solo_kg: Floats, gains_kg: Floats
) -> dict[str, Any]:
    """Percentages are of the solo fuel of the flights that were not cancelled."""
    mean_kg = max(float(solo_kg.mean()), 1e-9)
    expected_kg, by_day = float(saving_kg.mean()), 100 * saving_kg / solo_kg.clip(min=1e-9)
    error_kg = np.std(saving_kg - solo_kg * expected_kg / mean_kg) / np.sqrt(
        max(len(by_day) - 1, 1)
    )
    counts, edges = np.histogram(by_day.round(9), _BINS)
    repaired = 100 * (expected_kg + float(gains_kg.mean())) / mean_kg if len(gains_kg) else None
    return {
        "expected_saving_percent": 100 * expected_kg / mean_kg,
        "standard_error_points": 100 * float(error_kg) / mean_kg,
        "on_time_saving_percent": plan.saving_percent,
        "p05_saving_percent": float(np.percentile(by_day, 5)),
        "p95_saving_percent": float(np.percentile(by_day, 95)),
        "met_percent": float(formations["met_percent"].mean()) if len(formations) else None,
        "repaired_saving_percent": repaired,
        "repaired_days": len(gains_kg),
        "expected_saving_kg": expected_kg,
        "expected_co2_saved_kg": CO2_KG_PER_KG * expected_kg,
        "histogram": {"edges_percent": edges.tolist(), "days": counts.tolist()},
    }


def _assumptions(plan: Record, delays: Delays, options: Options, days: int) -> dict[str, Any]:
    return {
        "delays": delays.source,
        "airports_with_own_delays": sorted(delays.by_airport.keys() & set(plan.flights["origin"])),
        "cancelled_percent": 100 * float(np.isnan(delays.everywhere).mean()),
        "max_hold_min": options.max_hold,
        "days": days,
        "seed": options.seed,
        "plan": plan.digest,
    }
