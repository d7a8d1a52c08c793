"""A lower bound on a pair's weighted length that holds whether or not anything converged.

The four airports are laid in a plane with no distance longer than on the sphere, which can only
make the best route cheaper. In the plane, any set of balanced forces that no leg is too weak to
carry proves a bound. docs/bound.md has the proof. Good forces make the bound tight; none can make
it false.
"""

from typing import NamedTuple

from flowplan.jit import inlined
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.lanes import Lanes, maximum, minimum, spread, sqrt, where
from flowplan.routing.sphere import arc
from flowplan.routing.vectors import TINY, Vec2, Vec3, cross, dot, left_of, norm, unit

#: Distances in the plane may be this much too long, so that rounding never shrinks the figure.
SLACK_KM = 0.002


class Distances(NamedTuple):
    """In km on the Earth. Flight 1 goes from a to c, and flight 2 from b to d."""

    ab: Lanes
    ac: Lanes
    ad: Lanes
    bc: Lanes
    bd: Lanes
    cd: Lanes


class Plane(NamedTuple):
    """The same four airports, laid flat."""

    a: Vec2
    b: Vec2
    c: Vec2
    d: Vec2


class End(NamedTuple):
    """An airport, with its solo leg's weight and least length."""

    point: Vec2
    weight: Lanes
    radius: Lanes


class Proof(NamedTuple):
    """What the forces at some airports prove, and how they would change it by turning."""

    bound: Lanes
    work: Lanes  # the part of `bound` that turns with the forces
    torque: Lanes


@inlined
def _apex(base: Lanes, from_start: Lanes, from_end: Lanes) -> Vec2:
    """The third corner of a triangle whose base runs along the x axis from zero."""
    x = (base * base + from_start * from_start - from_end * from_end) / maximum(2.0 * base, 1e-9)
    x = maximum(minimum(x, from_start), -from_start)
    return Vec2(x, sqrt(from_start * from_start - x * x + 1e-7))


@inlined
def _unfold(base: Lanes, p: Vec2, q: Vec2, between: Lanes) -> tuple[Lanes, Vec2, Vec2]:
    """Lay two triangles on one base. Return how far their apexes' distance is off, and them."""
    p, q = _apex(base, p.x, p.y), _apex(base, q.x, q.y)
    same_side, opposite = _misfit(norm(p - q), between), _misfit(norm(p - Vec2(q.x, -q.y)), between)
    return minimum(same_side, opposite), p, Vec2(q.x, where(opposite < same_side, -q.y, q.y))


@inlined
def _misfit(planar: Lanes, true: Lanes) -> Lanes:
    # Too long is worse than too short, as the whole figure must then shrink.
    return maximum(true - planar, (planar - true) * (1.0 + RADIUS_KM / (true + 1.0)))


@inlined
def distances(a: Vec3, b: Vec3, c: Vec3, d: Vec3) -> Distances:
    ab, ac, ad = RADIUS_KM * arc(a, b), RADIUS_KM * arc(a, c), RADIUS_KM * arc(a, d)
    bc, bd, cd = RADIUS_KM * arc(b, c), RADIUS_KM * arc(b, d), RADIUS_KM * arc(c, d)
    return Distances(ab, ac, ad, bc, bd, cd)


@inlined
def triangle_bound(km: Distances, one: Lanes, two: Lanes, shared: Lanes) -> Lanes:
    """A bound from the triangle inequality alone, given the solo and shared legs' weights.

    It is rough for good partners, but it loses nothing to the Earth's curvature.
    """
    lighter = minimum(one, two)
    meeting = minimum(0.5 * (one + two - shared), lighter)
    either = lighter - meeting
    heavier_alone = minimum(maximum(one, two) - lighter, shared)
    longest_pairing = maximum(maximum(km.ac + km.bd, km.ad + km.bc), km.ab + km.cd)
    own = where(one > two, km.ac, km.bd)
    return meeting * (km.ab + km.cd) + either * longest_pairing + heavier_alone * own


@inlined
def flatten(km: Distances) -> Plane:
    """Four points in a plane, no two further apart than on the Earth."""
    ab, ac, ad, bc, bd, cd = km
    zero = spread(0.0)
    start = Vec2(zero, zero)
    # Five distances can be kept exactly. Each long one takes a turn at being the sixth.
    least, p, q = _unfold(bc, Vec2(ab, ac), Vec2(bd, cd), ad)
    plane = Plane(p, start, Vec2(bc, zero), q)
    misfit, p, q = _unfold(ad, Vec2(ab, bd), Vec2(ac, cd), bc)
    plane, least = (
        where(misfit < least, Plane(start, p, q, Vec2(ad, zero)), plane),
        minimum(misfit, least),
    )
    misfit, p, q = _unfold(bd, Vec2(ab, ad), Vec2(bc, cd), ac)
    plane, least = (
        where(misfit < least, Plane(p, start, q, Vec2(bd, zero)), plane),
        minimum(misfit, least),
    )
    misfit, p, q = _unfold(ac, Vec2(ab, bc), Vec2(ad, cd), bd)
    plane = where(misfit < least, Plane(start, p, Vec2(ac, zero), q), plane)

    # The promise rests on this scaling alone.
    scale = minimum(_room(ab, plane.a, plane.b), _room(cd, plane.c, plane.d))
    scale = minimum(scale, minimum(_room(ac, plane.a, plane.c), _room(bd, plane.b, plane.d)))
    scale = minimum(scale, minimum(_room(ad, plane.a, plane.d), _room(bc, plane.b, plane.c)))
    return Plane(plane.a * scale, plane.b * scale, plane.c * scale, plane.d * scale)


@inlined
def _room(true_km: Lanes, p: Vec2, q: Vec2) -> Lanes:
    return sqrt(minimum((true_km * true_km + SLACK_KM**2) / (dot(p - q, p - q) + TINY), 1.0))


@inlined
def _proof(first: End, second: End, force: Vec2, share: Vec2) -> Proof:
    """The bound if `first` carries `share` of the force and `second` the rest, if they can."""
    rest = force - share
    spare = Vec2(first.weight - norm(share), second.weight - norm(rest))
    work = -dot(share, first.point) - dot(rest, second.point)
    bound = work + first.radius * spare.x + second.radius * spare.y
    bound = where(minimum(spare.x, spare.y) > -1e-9, bound, -1e30)
    return Proof(bound, work, cross(first.point, share) + cross(second.point, rest))


@inlined
def _better(a: Proof, b: Proof) -> Proof:
    return where(b.bound > a.bound, b, a)


@inlined
def _on_circle(taut: End, slack: End, force: Vec2) -> Vec2:
    """The force on `taut` when the join lies on the climb circle of `slack` (paper II.F)."""
    between = slack.point - taut.point
    course = unit(
        force + between * (norm(force) / (norm(between) * 3.0 + slack.radius * 3.0 + 1.0))
    )
    for _ in range(2):
        rest = force - course * taut.weight
        rest_size = norm(rest)
        to_join = between + rest * (slack.radius / rest_size)
        course = unit(to_join + course * (slack.radius * taut.weight / rest_size))
    return course * taut.weight


@inlined
def side_proof(first: End, second: End, force: Vec2) -> Proof:
    """Bound two solo legs that meet where a shared leg pulls with `force`."""
    size, along = norm(force), unit(force)
    in_proportion = force * (first.weight / (first.weight + second.weight))
    best = _proof(first, second, force, in_proportion)
    # A free join: both legs are taut, at the angles of eq. 3.
    x = (size * size + first.weight * first.weight - second.weight * second.weight) / (2.0 * size)
    x = maximum(minimum(x, first.weight), -first.weight)
    y = sqrt(maximum(first.weight * first.weight - x * x, 0.0))
    y = where(cross(along, second.point - first.point) < 0.0, -y, y)
    best = _better(best, _proof(first, second, force, along * x + left_of(along) * y))
    best = _better(best, _proof(first, second, force, _on_circle(first, second, force)))
    return _better(best, _proof(second, first, force, _on_circle(second, first, force)))


@inlined
def best_force(a: End, b: End, c: End, d: End, shared_weight: Lanes) -> tuple[Lanes, Vec2]:
    """A bound on the whole pair, and the force in the shared leg that proves it."""
    solo = unit(c.point - a.point) * a.weight + unit(d.point - b.point) * b.weight
    best_bound, best, force = spread(-1e30), solo, unit(solo) * shared_weight
    for attempt in range(4):
        if attempt == 2:  # routes that only cross are best left as they are
            force = solo * minimum(shared_weight / norm(solo), 1.0)
        if attempt == 3:  # and routes far apart must first come together
            force = best * 0.6
        join, part = side_proof(a, b, force), side_proof(c, d, force * -1.0)
        bound = join.bound + part.bound
        best, best_bound = where(bound > best_bound, force, best), maximum(bound, best_bound)
        turn = unit(Vec2(join.work + part.work + TINY, join.torque + part.torque))
        force = force * turn.x + left_of(force) * turn.y
    return best_bound, best
