"""An illustrative wind, and not real weather: a meandering jet stream in each hemisphere."""

import numpy as np

from flowplan.model.air import Wind

_LEVEL_HPA = 250.0
_NOTE = "The example wind is an illustrative jet stream, and not real weather."


def example_wind() -> Wind:
    lat_deg, lon_deg = np.linspace(-90, 90, 181), np.linspace(-180, 180, 361)
    lat, lon = np.meshgrid(lat_deg, np.radians(lon_deg), indexing="ij")
    m_per_s = np.zeros((*lat.shape, 2))
    m_per_s[..., 0] = 18 * np.sin(np.radians(2 * lat)) ** 2 - 4 * np.cos(np.radians(lat)) ** 8
    for mean_deg, peak_m_per_s, turn in ((44.0, 42.0, 0.0), (-46.0, 30.0, 2.0)):
        core_deg = mean_deg + 7 * np.sin(4 * lon + 3.4 + turn) + 3 * np.sin(7 * lon + turn)
        climb = np.radians(28 * np.cos(4 * lon + 3.4 + turn) + 21 * np.cos(7 * lon + turn))
        heading = np.arctan2(climb, np.cos(np.radians(mean_deg)))
        strength = peak_m_per_s * (1 + 0.3 * np.cos(2 * lon + 1.6))  # strongest over the oceans
        speed = strength * np.exp(-(((lat - core_deg) * np.cos(heading) / 6) ** 2))
        m_per_s += speed[..., None] * np.stack([np.cos(heading), np.sin(heading)], axis=-1)
    return Wind(
        lat_deg, lon_deg, m_per_s.round(2), "example (illustrative)", _LEVEL_HPA, None, (_NOTE,)
    )
