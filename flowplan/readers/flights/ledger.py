"""When the rows that were left out make a flight list an error."""

from flowplan.errors import FlowplanError
from flowplan.readers.ledger import Ledger


class NoFlightsError(FlowplanError):
    """In a period, a day may have none."""


def require_flights(ledger: Ledger, name: str, *, strict: bool) -> None:
    if strict:
        ledger.require_usable(name)
    if not ledger.kept.any():
        why = " ".join(ledger.counts()[:4]) or "Add a row for each."
        raise NoFlightsError(f"{name} has no flights to plan. {why}")
