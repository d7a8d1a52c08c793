"""Wind fields to test on, and air distances in them that share no code with flowplan."""

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

LAT, LON = np.arange(-90.0, 91, 2), np.arange(0.0, 360, 2)


def dataset(u, v, lat=LAT, lon=LON):
    shape = len(lat), len(lon)
    return xr.Dataset(
        {
            name: (("lat", "lon"), np.broadcast_to(own, shape).astype(float), {"units": "m s-1"})
            for name, own in (("u", u), ("v", v))
        },
        {"lat": lat, "lon": lon, "level": ((), 250.0, {"units": "hPa"})},
    )


def jets(seed, peak_m_per_s=70):
    """Two narrow jets that meander across the northern hemisphere."""
    rng, (lat, lon) = np.random.default_rng(seed), np.meshgrid(LAT, np.radians(LON), indexing="ij")
    u, v = np.zeros((2, *lat.shape))
    for mean_deg in (38, 58):
        waves, phase = rng.integers(3, 8), rng.uniform(0, 7)
        speed = np.exp(-(((lat - mean_deg - 7 * np.sin(waves * lon + phase)) / 4) ** 2))
        heading = np.arctan(0.2 * waves * np.cos(waves * lon + phase))
        u, v = u + speed * np.cos(heading), v + speed * np.sin(heading)
    return dataset(*(peak_m_per_s / np.hypot(u, v).max() * own for own in (u, v)))


def vectors(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def hours(wind, lat, lon, speed_kmh):
    """Along the great circles between waypoints, in a global field."""
    closed = np.stack([np.hstack([wind[own], wind[own][:, :1]]) for own in "uv"], axis=-1)
    kmh = RegularGridInterpolator((wind["lat"].values, np.append(wind["lon"], 360)), 3.6 * closed)
    corners, share = vectors(lat, lon), np.linspace(0, 1, 21)[:, None, None]
    points = (1 - share) * corners[:-1] + share * corners[1:]
    points /= np.linalg.norm(points, axis=-1, keepdims=True)
    step, (x, y, z) = np.diff(points, axis=0), np.moveaxis(points[1:] + points[:-1], -1, 0)
    places = np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)) % 360
    u, v = np.moveaxis(kmh(places), -1, 0)
    east = (x * step[..., 1] - y * step[..., 0]) / np.hypot(x, y)
    north, length = step[..., 2] / np.cos(np.radians(places[0])), np.linalg.norm(step, axis=-1)
    tail = (u * east + v * north) / length.clip(min=1e-15)
    return (6371 * length / (tail + np.sqrt(speed_kmh**2 - u**2 - v**2 + tail**2))).sum()


def tiny(u=30.0, v=-5.0, **axes):
    """A small region with an even wind. Each axis is its values, or those and its attributes."""
    axes = {name: own if isinstance(own, tuple) else (own, {}) for name, own in axes.items()}
    coords = {
        name: ((name,) * np.ndim(values), values, attrs) for name, (values, attrs) in axes.items()
    }
    coords |= {"lat": np.arange(30.0, 71, 10), "lon": np.arange(-60.0, 1, 10)}
    frame = xr.Dataset(coords=coords)
    dims = [*(name for name in axes if name in frame.dims), "lat", "lon"]
    for name, m_per_s in (("u", u), ("v", v)):
        values = np.asarray(m_per_s, float)[..., None, None]
        values = np.broadcast_to(values, [frame.sizes[own] for own in dims])
        frame[name] = dims, values.copy(), {"units": "m s-1"}
    return frame
