"""Quasi-Newton descent (BFGS), with a weak Wolfe line search that copes with kinks.

The caller keeps the loop: it evaluates its function at `trial`, and hands the value to `advance`.
"""

from typing import NamedTuple

import numpy as np

from flowplan.jit import called, inlined
from flowplan.model.arrays import Floats

_ENOUGH_FALL, _ENOUGH_FLATTENING = 1e-4, 0.9
_MOST_TRIES, _SMALL_STEPS_TO_END = 20, 3


class Descent(NamedTuple):
    """Room for a problem of up to some size, of which the first `count` variables are used."""

    x: Floats
    gradient: Floats
    trial: Floats
    trial_gradient: Floats
    direction: Floats
    scratch: Floats
    inverse: Floats  # of the Hessian, as far as it is known


class Line(NamedTuple):
    """The search along `direction`. Its `step` is zero once the descent has ended."""

    value: float
    slope: float
    step: float
    too_short: float
    too_long: float
    longest: float
    tries: int
    small_steps: int


def room(most: int) -> Descent:
    return Descent._make([*np.zeros((6, most)), np.zeros((most, most))])


@inlined
def begin(descent: Descent, count: int) -> Line:
    """From `x`, with what `inverse` already holds."""
    for i in range(count):
        descent.trial[i] = descent.x[i]
    return Line(np.inf, 0.0, 1.0, 0.0, np.inf, np.inf, 0, 0)


@called
def advance(
    descent: Descent, count: int, line: Line, value: float, small: float, reach: float
) -> Line:
    """Set the next `trial`. No variable moves further than `reach`, and gains of `small` end it."""
    last, slope, step, too_short, too_long, longest, tries, small_steps = line
    new_slope = _dot(descent.trial_gradient, descent.direction, count)
    if not value <= last + _ENOUGH_FALL * step * slope:
        too_long = step
        lowest = -0.5 * slope * step / (value - last - slope * step)  # of a parabola
        step = 0.5 * (too_short + step) if too_short else step * (lowest if lowest > 0.1 else 0.1)
    elif last < np.inf and new_slope < _ENOUGH_FLATTENING * slope and step < longest:
        too_short = step
        step = min(3.0 * step, 0.5 * (step + too_long), longest)
    else:
        _accept(descent, count, step if last < np.inf else 0.0)
        slope, furthest = _dot(descent.gradient, descent.direction, count), 1e-300
        for i in range(count):
            furthest = max(furthest, abs(descent.direction[i]))
        small_steps = small_steps + 1 if max(last - value, -slope) < small else 0
        last, too_short, too_long, longest, tries = value, 0.0, np.inf, reach / furthest, -1
        step = min(1.0, longest)

    if tries == _MOST_TRIES or small_steps == _SMALL_STEPS_TO_END or not slope < 0.0:
        step = 0.0
    for i in range(count):
        descent.trial[i] = descent.x[i] + step * descent.direction[i]
    return Line(last, slope, step, too_short, too_long, longest, tries + 1, small_steps)


@inlined
def _accept(descent: Descent, count: int, step: float) -> None:
    """Move to the trial, learn from the change of gradient, and turn downhill."""
    x, gradient, trial, new_gradient, direction, answer, inverse = descent
    for i in range(count):
        answer[i] = 0.0
    for i in range(count):
        row, pull = inverse[i], new_gradient[i]
        for j in range(count):
            answer[j] += row[j] * pull

    curving = step * (_dot(direction, new_gradient, count) - _dot(direction, gradient, count))
    if curving > 0.0:
        moved, bent, stretch = direction, answer, curving  # s and Hy, in the usual letters
        for i in range(count):
            trial[i], bent[i], moved[i] = answer[i], answer[i] + direction[i], step * direction[i]
            stretch += bent[i] * (new_gradient[i] - gradient[i])
        for i in range(count):
            bent[i] = (0.5 * stretch / curving * moved[i] - bent[i]) / curving
        for i in range(count):
            row, a, b = inverse[i], moved[i], bent[i]
            for j in range(count):
                row[j] += a * bent[j] + b * moved[j]
        a, b = _dot(moved, new_gradient, count), _dot(bent, new_gradient, count)
        for i in range(count):
            x[i] += moved[i]
            direction[i] = -(trial[i] + a * bent[i] + b * moved[i])
    else:
        for i in range(count):
            x[i], direction[i] = trial[i], -answer[i]
    for i in range(count):
        gradient[i] = new_gradient[i]


@inlined
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total
