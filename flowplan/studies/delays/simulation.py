"""A finished plan, flown through many seeded days of delays and cancellations."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flowplan.errors import FlowplanError
from flowplan.evaluation.compose import compose
from flowplan.model.arrays import Floats
from flowplan.model.coverage import prices_time
from flowplan.model.deadline import Deadline
from flowplan.model.options import Options
from flowplan.readers.delays import Delays, read_delays
from flowplan.results.record import Record, Simulation
from flowplan.runtime.cluster import connected
from flowplan.runtime.executor import Call, Executor
from flowplan.runtime.progress import Progress
from flowplan.studies.delays import expectation, pairing_again
from flowplan.studies.delays.delayed import DelayedPlan, aircraft_of
from flowplan.studies.delays.itineraries import Aircraft
from flowplan.studies.stored import Stored

if TYPE_CHECKING:
    from distributed import Client

# Unless it is given, there are enough days for an error of a few thousandths of a point.
_FORMATION_DAYS, _LEAST_DAYS, _MOST_DAYS = 2_000_000, 1_000, 100_000
_FLIGHT_DAYS_PER_TASK, _REPAIRED_DAYS = 200_000, 12
_FLIGHTS_PER_TASK, _PAIRS_PER_TASK = 128, 1_000


class _Setting(NamedTuple):
    """All that a day needs."""

    plan: DelayedPlan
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


def _fly_days(setting: _Setting, batch: int, days: int) -> expectation.Days:
    plan, delay_min = setting.plan, setting.delays_min(batch, days)
    flown = plan.fly(delay_min, setting.hold_min)
    unheld = plan.fly(delay_min, 0.0) if setting.hold_min else flown
    return expectation.Days(
        saving_kg=flown.saved_kg.sum(axis=1),
        solo_kg=(~np.isnan(delay_min) * setting.solo_kg).sum(axis=1),
        holding_kg=(flown.net_kg - unheld.net_kg).sum(axis=1),
        saved_kg=flown.saved_kg.sum(axis=0),
        time_kg=flown.time_kg.sum(axis=0) + days * plan.shift_kg,
        meetings=flown.have_met.sum(axis=0),
    )


def _repair_day(
    setting: _Setting, day: int, limits: pairing_again.Limits, *others: pairing_again.StandBys
) -> tuple[float, float]:
    delay_min = setting.delays_min(0, day + 1)[day]
    return pairing_again.gains_kg(setting.plan, list(others), delay_min, setting.hold_min, limits)


def simulate(plan: Record, stored: Stored, options: Options, client: "Client | None") -> Simulation:
    if options.delays is None:
        raise FlowplanError("Give --delays: a file of departures' delay_min, or `typical`.")
    delays, progress = read_delays(options, is_alone=True), Progress(quiet=options.quiet)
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
    aircraft = aircraft_of(plan, stored, model)
    delayed = DelayedPlan.of(plan, stored, aircraft)
    solo_kg, pools = plan.flights["solo_fuel_kg"].to_numpy(), delays.pools(plan.flights["origin"])
    setting = _Setting(delayed, solo_kg, pools, options.max_hold, options.seed)
    days = options.days or int(
        np.clip(_FORMATION_DAYS // max(len(plan.formations), 1), _LEAST_DAYS, _MOST_DAYS)
    )
    per_task = max(_FLIGHT_DAYS_PER_TASK // len(solo_kg), _REPAIRED_DAYS)
    sizes = [min(per_task, days - first) for first in range(0, days, per_task)]

    shared = executor.share("plan", setting)
    calls = [Call("fly-days", _fly_days, (shared, *own)) for own in enumerate(sizes)]
    flown = expectation.Days.joined(list(_run(executor, progress, "Flying days", calls)))
    sample = min(_REPAIRED_DAYS, days)
    gains_kg = _repaired_kg(plan, stored, aircraft, shared, sample, executor, progress)
    unheld_kg, held_kg = (
        delayed.net_saving_kg(np.zeros(len(solo_kg)), hold_min)
        for hold_min in (0, options.max_hold)
    )

    flights = expectation.by_flight(plan, flown)
    formations = expectation.by_formation(plan, flights)
    summary = expectation.figures(plan, formations, flown, gains_kg, held_kg - unheld_kg)
    summary["airlines"] = expectation.by_airline(flights)
    summary["prices_time"] = prices_time(vars(stored.options))
    summary |= _assumptions(plan, delays, options, days) | {"notes": progress.notes[earlier_notes:]}
    return Simulation(summary, formations)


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
    """By (day, 2), the fuel and the net saving that pairing again gains on the first days."""
    scheduled_min = stored.schedule.departure_min
    if np.isnan(scheduled_min).any():
        progress.note("Flights are not paired again on the day, since some have no departure time.")
        return np.zeros((0, 2))
    if aircraft.model.max_size < 2:
        return np.zeros((days, 2))
    departure_min = scheduled_min + plan.flights["shift_min"].fillna(0).to_numpy()
    shared = executor.share("fleet", aircraft)
    flights = np.array_split(
        np.arange(len(departure_min)), len(departure_min) // _FLIGHTS_PER_TASK + 1
    )
    calls = [
        Call("find-pairs", pairing_again.likely_pairs, (shared, departure_min, own))
        for own in flights
    ]
    pairs = np.unique(
        np.vstack(list(_run(executor, progress, "Finding other partners", calls))), axis=0
    )
    calls = [
        Call("route-pairs", pairing_again.stand_bys, (shared, departure_min, own))
        for own in np.array_split(pairs, len(pairs) // _PAIRS_PER_TASK + 1)
        if len(own)
    ]
    with progress.stage("simulation", "Routing other partners"):
        others = list(executor.futures(calls))
    limits = pairing_again.Limits.of(stored)
    calls = [
        Call("pair-again", _repair_day, (setting, day, limits, *others)) for day in range(days)
    ]
    return np.array(list(_run(executor, progress, "Pairing again", calls)))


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
