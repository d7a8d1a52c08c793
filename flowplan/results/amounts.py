"""Money, tonnes and counts as text."""

from flowplan.errors import printable


def money(amount: float, currency: str | None, sign: str = "") -> str:
    return _labelled(f"{amount:{sign}z,.0f}", currency)


def price(amount: float, currency: str | None) -> str:
    return _labelled(f"{amount:,.10g}", currency)


def _labelled(number: str, currency: str | None) -> str:
    return " ".join([number, *printable(currency or "").split()])


def tonnes(kg: float, sign: str = "") -> str:
    return f"{kg / 1000:{sign}z,.{tonne_decimals(kg) * (abs(kg) < 1e5)}f} t"


def tonne_decimals(kg: float) -> int:
    """Enough that 71 kg is not shown as 0.1 t."""
    return 3 if 0.5 <= abs(kg) < 99.5 else 2 if 99.5 <= abs(kg) < 995 else 1


def counted(number: float, noun: str) -> str:
    return f"{number:,g} {noun}{'s' * (number != 1)}"
