"""Small vectors and matrices of lanes, with the operators that make kernels read as algebra."""

import math
import operator
from typing import Any, NamedTuple

from numba.extending import overload

from flowplan.jit import inlined
from flowplan.model.arrays import Floats, Ints
from flowplan.model.earth import RADIUS_KM
from flowplan.routing.lanes import Lanes, gather, sqrt

#: Added under square roots, so that a vector of no length has a direction of zero, not NaN.
TINY = 1e-60


class Vec3(NamedTuple):
    x: Lanes
    y: Lanes
    z: Lanes

    def __add__(self, other: "Vec3") -> "Vec3":  # type: ignore[override]
        return Vec3(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec3") -> "Vec3":
        return Vec3(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, other: Lanes) -> "Vec3":  # type: ignore[override]
        return Vec3(self.x * other, self.y * other, self.z * other)


class Vec2(NamedTuple):
    x: Lanes
    y: Lanes

    def __add__(self, other: "Vec2") -> "Vec2":  # type: ignore[override]
        return Vec2(self.x + other.x, self.y + other.y)

    def __sub__(self, other: "Vec2") -> "Vec2":
        return Vec2(self.x - other.x, self.y - other.y)

    def __mul__(self, other: Lanes) -> "Vec2":  # type: ignore[override]
        return Vec2(self.x * other, self.y * other)


class Mat2(NamedTuple):
    xx: Lanes
    xy: Lanes
    yx: Lanes
    yy: Lanes

    def __add__(self, other: "Mat2") -> "Mat2":  # type: ignore[override]
        return Mat2(self.xx + other.xx, self.xy + other.xy, self.yx + other.yx, self.yy + other.yy)

    def __sub__(self, other: "Mat2") -> "Mat2":
        return Mat2(self.xx - other.xx, self.xy - other.xy, self.yx - other.yx, self.yy - other.yy)

    def __mul__(self, other: Lanes) -> "Mat2":  # type: ignore[override]
        return Mat2(self.xx * other, self.xy * other, self.yx * other, self.yy * other)


def _compile_operator(name: str) -> None:
    """Have kernels use the methods above, which Numba would otherwise ignore."""

    def choose(self: Any, other: Any) -> Any:
        kind = getattr(self, "instance_class", None)
        return getattr(kind, f"__{name}__") if kind in (Vec3, Vec2, Mat2) else None

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(function, jit_options={"forceinline": True}, strict=False)(choose)


for _name in ("add", "sub", "mul"):
    _compile_operator(_name)


@inlined
def at(points: Floats, row: int) -> Vec3:
    return Vec3(points[row, 0], points[row, 1], points[row, 2])


@inlined
def put(points: Floats, row: int, value: Vec3) -> None:
    points[row, 0], points[row, 1], points[row, 2] = value


@inlined
def normalised(vector: Vec3) -> Vec3:
    return vector * (1.0 / math.sqrt(dot3(vector, vector) + TINY))


@inlined
def apart_km(a: Vec3, b: Vec3) -> float:
    return 2 * RADIUS_KM * math.atan2(math.sqrt(dot3(a - b, a - b)), math.sqrt(dot3(a + b, a + b)))


@inlined
def gather3(points: Floats, rows: Ints, first: int) -> Vec3:
    x, y = gather(points[:, 0], rows, first), gather(points[:, 1], rows, first)
    return Vec3(x, y, gather(points[:, 2], rows, first))


@inlined
def dot3(a: Vec3, b: Vec3) -> Lanes:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inlined
def cross3(a: Vec3, b: Vec3) -> Vec3:
    return Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inlined
def dot(a: Vec2, b: Vec2) -> Lanes:
    return a.x * b.x + a.y * b.y


@inlined
def cross(a: Vec2, b: Vec2) -> Lanes:
    return a.x * b.y - a.y * b.x


@inlined
def norm(a: Vec2) -> Lanes:
    return sqrt(dot(a, a) + TINY)


@inlined
def unit(a: Vec2) -> Vec2:
    return a * (1.0 / norm(a))


@inlined
def left_of(a: Vec2) -> Vec2:
    """`a` turned a quarter turn anticlockwise."""
    return Vec2(-a.y, a.x)


@inlined
def outer(a: Vec2, b: Vec2) -> Mat2:
    return Mat2(a.x * b.x, a.x * b.y, a.y * b.x, a.y * b.y)


@inlined
def plus_identity(m: Mat2, scale: Lanes) -> Mat2:
    return Mat2(m.xx + scale, m.xy, m.yx, m.yy + scale)


@inlined
def transposed(m: Mat2) -> Mat2:
    return Mat2(m.xx, m.yx, m.xy, m.yy)


@inlined
def apply(m: Mat2, v: Vec2) -> Vec2:
    return Vec2(m.xx * v.x + m.xy * v.y, m.yx * v.x + m.yy * v.y)


@inlined
def product(a: Mat2, b: Mat2) -> Mat2:
    left, right = apply(a, Vec2(b.xx, b.yx)), apply(a, Vec2(b.xy, b.yy))
    return Mat2(left.x, right.x, left.y, right.y)
