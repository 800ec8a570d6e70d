"""What the words in a column of statuses say."""

from functools import lru_cache

from mistar.io.cells.vocabulary import flag_of, meanings, tokens
from mistar.problem.constraints.progress import CANCELLED, DONE, RUNNING, WAITING

# Besides the statuses of a shop. A released order may or may not have begun.
CONFIRMED, LOCKED, RELEASED = "confirmed", "locked", "released"
_FURTHEST_FIRST = CANCELLED, DONE, RUNNING, RELEASED, WAITING


@lru_cache(maxsize=4096)
def status_of(cell: str) -> str | None:
    words, known = tokens(cell), meanings("statuses")
    if not words:
        return WAITING
    if whole := known.get("".join(each for each in words if not each.isdigit())):
        return whole
    if (flag := flag_of(cell)) is not None:
        return DONE if flag else WAITING
    # SAP lists the short codes of all the statuses that hold, as in "REL PCNF".
    are_codes = cell.isupper() and all(len(each) <= 4 for each in words) and "not" not in words
    found = {known.get(each) for each in words} if are_codes else set()
    return next((each for each in _FURTHEST_FIRST if each in found), None)
