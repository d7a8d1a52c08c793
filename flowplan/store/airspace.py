"""A study's areas as a table of the store, and back."""

import pandas as pd

from flowplan.model.airspace import Airspace, Area

ROLES = ("closed", "zone")


def airspace_table(airspace: Airspace) -> pd.DataFrame:
    """Well-known binary keeps every bit of an outline, so a plan is flown again as it was."""
    import shapely

    rows = [
        (area.name, role, ",".join(area.exempt), shapely.to_wkb(area.shape, True, byte_order=1))
        for role in ROLES
        for area in getattr(airspace, role)
    ]
    return pd.DataFrame(rows, columns=["name", "role", "exempt", "wkb"])


def airspace_of(table: pd.DataFrame) -> Airspace:
    import shapely

    def areas(role: str) -> tuple[Area, ...]:
        return tuple(
            Area(name, shapely.from_wkb(wkb), tuple(filter(None, exempt.split(","))))
            for name, wkb, exempt in table[table["role"] == role][
                ["name", "wkb", "exempt"]
            ].to_numpy()
        )

    return Airspace(*map(areas, ROLES))
