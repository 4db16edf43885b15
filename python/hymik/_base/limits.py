"""The limits on size. Spain by age group and sex has 7,907 x 25 x 18 x 2 = 7.1 million rows."""

from hymik._base.errors import InputError

ROWS = 20_000_000
COLUMNS = 16_384
VALUES = 300_000_000  # rows x columns, in a file or among the covariates
WORKBOOK_VALUES = 20_000_000
AREAS = 1_000_000
NEIGHBOURS = 10_000_000  # pairs of areas
TIMES = 20_000
CELLS = 20_000_000  # areas x times
EFFECTS = 50_000_000  # of one term
BYTES = 2 << 30  # of a table or a map, unpacked
GRAPH_BYTES = 128 << 20  # of a list of neighbours
LINE_BYTES = 1 << 20
SUM_ROWS = "Sum the rows that share an area, a time and covariates."

# Real tables pack by a factor of 5 to 50, and a run of one byte by 1,000.
_EXPANSION = 200
_ALWAYS_UNPACKED = 16 << 20


def check(subject: object, count: int, noun: str, limit: int, remedy: str) -> None:
    if count > limit:
        raise InputError(f"{subject} has {count:,} {noun}, and the limit is {limit:,}. {remedy}")


def check_table(subject: object, rows: int, columns: int) -> None:
    check(subject, rows, "rows", ROWS, SUM_ROWS)
    check(subject, columns, "columns", COLUMNS, "Keep only the columns that you need.")
    check(subject, rows * columns, "values", VALUES, "Keep only the columns that you need.")


def check_bytes(subject: object, packed: int, unpacked: int, limit: int = BYTES) -> None:
    if unpacked > limit:
        raise InputError(
            f"{subject} holds more than the limit of {limit >> 20:,} MiB. "
            "Check that it is the right file, and keep only what you need."
        )
    if unpacked > max(_ALWAYS_UNPACKED, _EXPANSION * packed):
        raise InputError(
            f"{subject} unpacks to more than the limit of {_EXPANSION} times its size. "
            "If you trust it, save it uncompressed."
        )
