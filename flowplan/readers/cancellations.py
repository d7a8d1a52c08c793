"""How tables say that a flight was cancelled."""

import re

from flowplan.readers.cells import Column, per_value, truth

#: A cell that starts so marks its row in any column.
CANCELLED_WORDS = (
    r"(?i)^\W*((flight|status|voo|vol|vuelo|volo|flug)\W+)?(cancell?(ed|ad[oa]|at[oa])|cancel$|"
    r"annul+(é|e$|ee$|iert|at[oa]|ert|eret)|anulad[oa]|gestrichen|storniert|geannuleerd|inställd|"
    r"innstilt|aflyst|peruttu|odwołany|[iİ]ptal|отмен[её]н|(航班|已)?取消|欠航|결항)"
)
#: These only in a column of statuses: CNX is also Chiang Mai.
_CANCELLED_CODES = r"(?i)\b(CNL|CNLD|CNCL|CNCLD|CNX|CANX|CANC|CAN|CXL|CXLD|CXD|CX|XLD|cancell?ed)\b"

STATUS_HEADER = r".*(status|situa|estado|statut|stato|remark|bemerk|flightstate).*|state"
CANCELLED_HEADER = (
    r"(is|was|flight|flt)*(cancell?(ed|ation|ado)?|canc|cnl|cxl|annul+(e|iert))"
    r"(flight|flag|ind|indicator|code|reason|status|yn)?"
)


def is_cancellation(cell: str) -> bool:
    """A flag, a word, or the code of a reason."""
    if (flag := truth(cell)) is not None:
        return flag
    is_code = re.fullmatch(r"[A-E]|(?i:weather|carrier|security|technical|crew|nas)", cell)
    return bool(is_code or re.match(CANCELLED_WORDS, cell) or re.match(_CANCELLED_CODES, cell))


def cancelled_statuses(values: Column) -> Column:
    # In a scheme of letters, C is cancelled if others stand for scheduled, active or landed.
    has_letters = values.isin(["S", "A", "L"]).any()

    def is_cancelled(cell: str) -> bool:
        is_word = re.match(CANCELLED_WORDS, cell) or re.fullmatch(_CANCELLED_CODES, cell)
        is_inside = re.search(r"(?i)(?<!not )(?<!un)(?<!non.)cancell?ed", cell)
        return bool(is_word or is_inside or (has_letters and cell == "C"))

    return per_value(values, is_cancelled, bool)


def says_cancelled(cell: str, *, is_reason: bool) -> bool | None:
    """What a cell of a column of cancellations says, or None. Any reason is a cancellation."""
    if not cell or is_cancellation(cell):
        return bool(cell) or None
    if truth(cell) is False or is_going(cell) or re.match(r"(?i)(not?\W|none$|na$|\W+$)", cell):
        return False
    return is_reason or None


def is_going(status: str) -> bool:
    words = (
        r"on.?time|delay|late|sched|estim|expect|board|gate|check|depart|left|active|airborne|"
        r"en.?route|land|arriv|operat|flown|confirm|early|ok$|re.?tim|divert|"
        r"realizado|pontual|atras|antecip|p[üu]nktlich|versp|gestartet|abgeflogen"
    )
    return bool(re.match(words, status, re.IGNORECASE))
