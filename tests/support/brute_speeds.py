"""Formations with speeds, a leader and a shift limit, by SciPy. Nothing here imports flowplan."""

from itertools import combinations, permutations, product

import numpy as np
from scipy.optimize import minimize

from tests.support.brute_force import distance_km, fuel_kg

ROTATING = {1: 1.0, 2: 0.9, 3: 0.85}


def sigma(aircraft, speed_kmh):
    return 1 + aircraft["speed_penalty"] * (speed_kmh / aircraft["speed_kmh"] - 1) ** 2


def networks(size):
    """Legs in flying order, as (who, from, to). Places are origins, destinations and junctions."""
    everyone = tuple(range(size))
    if size == 2:
        yield [((0,), 0, 4), ((1,), 1, 4), (everyone, 4, 5), ((0,), 5, 2), ((1,), 5, 3)]
        return
    for joining, parting in product(combinations(everyone, 2), repeat=2):
        (last,), (first,) = (set(everyone) - set(two) for two in (joining, parting))
        yield [
            *(((one,), one, 6) for one in joining),
            *[(joining, 6, 7), ((last,), last, 7), (everyone, 7, 8)],
            *[((first,), 8, 3 + first), (parting, 8, 9)],
            *(((one,), 9, 3 + one) for one in parting),
        ]


class Formation:
    """`drag(ahead, behind)` takes two rows of `aircraft`, and gives None if that is not allowed.

    `limit_min` may be by (late, early) member. The costs of time are set as attributes.
    """

    cost_index = move_cost = 0

    def __init__(self, places, aircraft, model, drag=None, leaves_min=None, limit_min=None):
        self.airports = np.vstack([places[:, :2], places[:, 2:]])
        self.aircraft, self.model, self.drag = aircraft, model, drag
        self.size, self.leaves_min, self.limit_min = len(places), leaves_min, limit_min

    def lines(self, who):
        if self.drag is None or len(who) == 1:
            return [dict.fromkeys(who, ROTATING[len(who)])]
        lines = (
            {line[0]: 1.0}
            | {b: self.drag(self.aircraft[a], self.aircraft[b]) for a, b in zip(line, line[1:])}  # noqa: B905, RUF007
            for line in permutations(who)
        )
        return [line for line in lines if None not in line.values()]

    def flown(self, legs, lines, x):
        """The cost, and when each is with all the others. `x` is junctions, then speeds / 10."""
        places = np.vstack([self.airports, x[: -len(legs)].reshape(-1, 2)])
        kms = distance_km(places[[a for _, a, _ in legs]].T, places[[b for *_, b in legs]].T)
        own, ready_min, time_kg = [[] for _ in self.aircraft], np.zeros(self.size), 0.0
        for number, ((who, _, _), drags, km) in enumerate(zip(legs, lines, kms, strict=True)):
            speed_kmh, is_joining = 10 * x[number - len(legs)], number < len(legs) // 2
            if len(who) == 1:
                km = max(km, self.aircraft[who[0]]["climb_km" if is_joining else "descent_km"])
            for one in who:
                own[one].append((km, drags[one] * sigma(self.aircraft[one], speed_kmh)))
                ready_min[one] += 60 * km / speed_kmh * is_joining
                time_kg += self.cost_index * 60 * km / speed_kmh
        if self.move_cost:
            time_kg += self.move_cost * np.ptp(self.leaves_min + ready_min)
        return time_kg + sum(map(fuel_kg, self.aircraft, own, [self.model] * self.size)), ready_min

    def least_kg(self, starts=1):
        rng, best_kg, best = np.random.default_rng(0), np.inf, None
        for legs in networks(self.size):
            every = list(product(*(self.lines(who) for who, _, _ in legs)))
            for start in range(starts * bool(every)):
                x, ranges = self._start(legs, rng, start)
                for _ in range(1 if len(every) <= 2 else 2):  # the best lines, for where it is
                    ranked = sorted(every, key=lambda lines: self.flown(legs, lines, x)[0])
                    for lines in ranked[: 2 if self.size == 2 else 1]:
                        x, found_kg = self._polished(legs, lines, x, ranges)
                        if found_kg < best_kg:
                            best_kg, best = found_kg, (legs, x, ranges)
        if best and self.size > 2:  # a simplex stalls at kinks, so it starts again
            legs, x, ranges = best
            for _ in range(4):
                every = product(*(self.lines(who) for who, _, _ in legs))
                lines = min(every, key=lambda lines: self.flown(legs, lines, x)[0])
                x, found_kg = self._polished(legs, lines, x, ranges)
                best_kg = min(best_kg, found_kg)
        return best_kg

    def _start(self, legs, rng, number):
        start, end = self.airports[: self.size].mean(0), self.airports[self.size :].mean(0)
        shares = np.array([0.1, 0.9] if self.size == 2 else [0.07, 0.15, 0.85, 0.93])
        junctions = start + shares[:, None] * (end - start) + [3, 0]
        if number:
            near = self.airports[number % self.size] + rng.normal(size=2) * [3, 5]
            junctions[: self.size - 1] = near + (number % 3 == 0) * 0.3 * (end - start)
        ranges = [
            (
                max(self.aircraft[one]["min_speed_kmh"] for one in who) / 10,
                min(self.aircraft[one]["max_speed_kmh"] for one in who) / 10,
            )
            for who, _, _ in legs
        ]
        return np.append(junctions, np.mean(ranges, axis=1)), [
            (None, None)
        ] * junctions.size + ranges

    def _polished(self, legs, lines, x, ranges):
        def spare_min(x):
            ready_min = self.leaves_min + self.flown(legs, lines, x)[1]
            spare = self.limit_min - (ready_min[:, None] - ready_min)
            return spare[~np.eye(self.size, dtype=bool)]

        def cost(x):
            return self.flown(legs, lines, x)[0] / 10

        limits = [] if self.limit_min is None else [{"type": "ineq", "fun": spare_min}]
        options = {"ftol": 1e-5, "maxiter": 80}
        x = minimize(cost, x, method="SLSQP", bounds=ranges, constraints=limits, options=options).x
        if not limits:  # SLSQP stalls on the climb circles
            points, speeds = x[: -len(legs)], x[-len(legs) :]
            simplex = points + 0.3 * np.vstack([0 * points, np.eye(len(points))])
            options = {"initial_simplex": simplex, "fatol": 1e-3, "maxfev": 600}
            found = minimize(
                lambda p: cost(np.append(p, speeds)), points, method="Nelder-Mead", options=options
            )
            x = np.append(found.x, speeds)
        is_late = limits and spare_min(x).min() < -1e-3
        return x, np.inf if is_late else self.flown(legs, lines, x)[0]
