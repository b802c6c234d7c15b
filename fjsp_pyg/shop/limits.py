"""The largest inputs that the library accepts."""

from fjsp_pyg.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_OPERATIONS = 200_000
MAX_MACHINES = 1_000
MAX_UNITS = 2_000  # of all people and tools together
MAX_NEEDS = 16  # of an operation, with those of its machine
MAX_SHARED_WINDOWS = 5_000  # of one machine or resource, until the shifts of all repeat together
MAX_OPTIONS = 10_000_000
MAX_ENTRIES = 2_000_000  # of each of breaks, transport times and waits between jobs
MAX_CHANGEOVERS = 10_000_000  # a matrix counts once for each of its machines
MAX_NAME_LENGTH = 1_000
MAX_SPREAD = 2
MAX_DECIMALS = 6
MAX_TIME_DIGITS = 13  # counting the decimals, so that the sum over all operations fits in 64 bits
MAX_PLAN_TIME_DIGITS = 18


def check_size(
    where: str, *, jobs: int = 0, operations: int = 0, machines: int = 0, options: int = 0, units: int = 0
) -> None:
    for count, limit, what in (
        (jobs, MAX_OPERATIONS, "jobs"),
        (operations, MAX_OPERATIONS, "operations"),
        (machines, MAX_MACHINES, "machines"),
        (options, MAX_OPTIONS, "options"),
        (units, MAX_UNITS, "people and tools"),
    ):
        if count > limit:
            raise InputError(f"{where}: the shop is past the size limit of {limit:,} {what}.")


def check_entries(where: str, count: int, what: str) -> None:
    if count > (limit := MAX_CHANGEOVERS if what == "changeovers" else MAX_ENTRIES):
        raise InputError(f"{where}: the shop is past the size limit of {limit:,} {what}.")
