"""Size limits, set well above real use so that absurd input fails quickly."""

from mistar.problem.errors import InputError

MAX_OPERATIONS = 100_000
MAX_MACHINES = 10_000
MAX_TEAM = 50  # workers at one operation
MAX_OPTIONS = 5_000_000
MAX_SETUP_ENTRIES = 25_000_000
MAX_ARCS = 2_000_000
MAX_SHIFTS = 1_000_000  # open spans that are written out
MAX_PERIODS = 5_000  # of a calendar, that a plan may span: about a century of weeks
MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_TABLE_CELLS = 20_000_000
# The kernels may multiply a time by the number of operations, and must stay inside 64 bits.
MAX_TICKS = 10**13


def require_within(count: int, limit: int, what: str) -> None:
    """Refuse a count above its limit."""
    if count > limit:
        raise InputError(f"{count:,} {what} exceed the limit of {limit:,}")
