"""The published text formats: flexible job shops with or without setups, and plain job shops in three layouts."""

import contextlib
import re
from collections.abc import Iterator

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.formats.precedence_graph import looks_like_graph, read_graph
from fjsp_pyg.formats.text_numbers import NUMBER, LeftOver, Line, Numbers, find_header, lines_of, numbered_jobs
from fjsp_pyg.shop.arrays import numbered
from fjsp_pyg.shop.builder import Machine, assemble
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import check_size
from fjsp_pyg.shop.times import Time

_HEADINGS = ("times", "machines")  # of Taillard's two matrices
_LARGE = 2**20  # characters


def has_text_header(text: str) -> bool:
    return find_header(lines_of(text[:100_000])) is not None


def _flexible(numbers: Numbers, count: int, jobs_start_lines: bool = True) -> InstanceData:
    jobs, total = [], 0
    for job in range(count):
        numbers.begin_job(job, count)
        total += (length := numbers.count("operations"))
        check_size(numbers.where, operations=total)
        jobs.append([numbers.options() for _ in range(length)])
        if jobs_start_lines:
            numbers.end_job()
    if not (rest := numbers.remaining()):
        return numbers.finish(jobs)
    return _with_setups(
        jobs, numbers.machine_names(), Numbers(numbers.name, rest), sum(len(line.text.split()) for line in rest), rest
    )


def _with_setups(
    routes: list[list[dict[str, Time]]], names: tuple[str, ...], numbers: Numbers, count: int, rest: list[Line]
) -> InstanceData:
    """A square for each machine, over the jobs or over all operations. A row is the one before."""
    jobs = numbered_jobs(routes)
    operations = [(job, name, operation) for job, own in jobs.items() for name, operation in own.operations.items()]
    is_by_job = count == len(names) * len(jobs) ** 2
    size = len(jobs) if is_by_job else len(operations)
    if count != len(names) * size**2 or any(len(line.text.split()) != size for line in rest):
        numbers.require_end(f"the header's {len(jobs)} jobs")
    for job, name, operation in operations:
        operation.family = job if is_by_job else f"{job}.{name}"
    families = list(dict.fromkeys(str(operation.family) for _, _, operation in operations))
    machines = {name: Machine() for name in names}
    for name, machine in machines.items():
        present = {operation.family for _, _, operation in operations if name in operation.times}
        for previous in families:
            for following in families:
                time = numbers.time()
                if previous in present and following in present and (is_by_job or previous != following):
                    machine.changeovers[previous, following] = time
    return assemble(numbers.name, jobs, machines)


def _reentrant(numbers: Numbers, count: int) -> InstanceData:
    jobs, total = [], 0
    for job in range(count):
        numbers.begin_job(job, count)
        if numbers.rest[:2] == ["-1", "-1"]:
            del numbers.rest[:2]
        check_size(numbers.where, operations=(total := total + len(numbers.rest) // 2))
        jobs.append([{numbers.machine(): numbers.time()} for _ in range(max(1, len(numbers.rest) // 2))])
        numbers.end_job()
    return numbers.finish(jobs)


def _orlib(numbers: Numbers, count: int) -> InstanceData:
    jobs = []
    for job in range(count):
        numbers.begin_job(job, count)
        jobs.append([{numbers.machine(): numbers.time()} for _ in range(numbers.machines)])
        numbers.end_job()
    return numbers.finish(jobs)


def _taillard(numbers: Numbers, count: int) -> InstanceData:
    rows: list[list] = []
    for row in range(2 * count):
        numbers.begin_job(row % count, count)
        rows.append([numbers.time() if row < count else numbers.machine() for _ in range(numbers.machines)])
        numbers.end_job()
    return numbers.finish([[{m: t} for t, m in zip(*pair)] for pair in zip(rows[:count], rows[count:])])


def _routes_from_seed(seed: int, jobs: int, machines: int) -> Iterator[list[str]]:
    """The generator of Taillard (1993)."""
    modulus = 2**31 - 1
    for _ in range(jobs):
        route = list(numbered(machines))
        for place in range(machines):
            seed = seed * 16807 % modulus
            other = place + seed * (machines - place) // modulus
            route[place], route[other] = route[other], route[place]
        yield route


def _restored(body: list[Line], seed: str, jobs: int, machines: int, name: str) -> list[Line]:
    """Copies of Taillard's files circulate without their last rows. The header's seed gives those exactly."""
    present = [line.text.split() for line in body[jobs:]]
    if not (0 < len(present) < jobs and seed.isdecimal() and len(seed) < 11):
        return body
    routes = list(_routes_from_seed(int(seed), jobs, machines))
    if routes[: len(present)] != present:
        return body
    warn(
        f"{name}: lacks the machines of its last {jobs - len(present)} job(s). "
        "They were restored from the header's machine seed, which also gives all the other rows."
    )
    return body + [Line(body[-1].number, " ".join(route)) for route in routes[len(present) :]]


def _visits_each_machine_once(instance: InstanceData) -> bool:
    return all(
        len(set(route)) == len(route) for route in instance.option_machine.reshape(instance.num_jobs, -1).tolist()
    )


def _instances(text: str) -> dict[str, list[Line]]:
    """The lines of each shop in a file, by the name above it. A shop begins at a header that follows words."""
    found: dict[str, list[Line]] = {}
    current: list[Line] | None = None
    label, follows_words = "", True
    for line in lines_of(text):
        words = line.text.split(None, 7)
        if NUMBER.fullmatch(words[0][:100]):
            if current is None or (follows_words and len(words) in (2, 3, 6)):
                current = found[label if label and label not in found else str(len(found) + 1)] = []
                label = ""
            current.append(line)
            follows_words = False
        elif line.text[:40].strip(" \t\n:").casefold() not in _HEADINGS:
            label = words[1][:100] if words[0].casefold() == "instance" and len(words) > 1 else label
            follows_words = True
        elif current is not None:
            current.append(line)
    return found


def _pick(text: str, name: str, wanted: str | int | None) -> list[Line]:
    """The header and all lines after it."""
    instances = _instances(text)
    if len(instances) == 1 and wanted is None:
        lines = lines_of(text)
        if header := find_header(lines):
            return [header, *lines]
    by_number = dict(zip(numbered(len(instances)), instances.values()))
    if not instances or (len(instances) == 1 and wanted is None):
        raise InputError(f"{name}: has no line that gives the numbers of jobs and machines.")
    if str(wanted) not in instances | by_number:
        missing = "" if wanted is None else f", and none is {quoted(wanted)}"
        raise InputError(
            f"{name}: holds {len(instances)} instances{missing}: {listed(instances)}. Pick one with --instance NAME, "
            "or by its number."
        )
    return (by_number | instances)[str(wanted)]


def _job_shop_readings(body: list[Line], numbers: Numbers, jobs: int, machines: int) -> dict[str, InstanceData]:
    readings = {}
    if sum(len(line.text.split()) for line in body) == 2 * jobs * machines:
        for layout, parse in (("orlib", _orlib), ("taillard", _taillard)):
            with contextlib.suppress(InputError):
                shop = parse(numbers.again(), jobs)
                # Tiny flexible shops, whole or damaged, can pass for a job shop that counts machines from 1.
                if _visits_each_machine_once(shop) and (shop.machine_names[0] == "0" or shop.num_operations > 8):
                    readings[layout] = shop
    return readings


def _recognised(body: list[Line], numbers: Numbers, jobs: int, may_be_job_shop: bool) -> InstanceData:
    name, machines = numbers.name, numbers.machines
    readings, failure = {}, None
    try:
        readings["fjs"] = _flexible(numbers.again(), jobs)
    except InputError as error:
        failure = error
    if may_be_job_shop:
        if failure and sum(len(line.text.split()) for line in body) == 2 * jobs * machines:
            check_size(numbers.where, operations=jobs * machines)
        readings |= _job_shop_readings(body, numbers, jobs, machines)
    if len(readings) > 1:
        raise InputError(f"{name}: can be read as {' and as '.join(readings)}. Say which with --format.")
    if readings:
        return readings.popitem()[1]
    if may_be_job_shop and len(body) == jobs and all(len(line.text.split()) % 2 == 0 for line in body):
        with contextlib.suppress(InputError):
            shop = _reentrant(numbers.again(), jobs)
            # A damaged file of another layout can pass for this one, unless it is large and counts machines from 0.
            is_damaged_job_shop = 2 * sum(len(line.text.split()) == 2 * machines for line in body) > jobs
            if shop.machine_names[0] == "0" and shop.num_operations > 8 and not is_damaged_job_shop:
                return shop
    if len(body) != jobs and isinstance(failure, LeftOver):
        with contextlib.suppress(InputError):
            return _flexible(numbers.again(), jobs, jobs_start_lines=False)  # wrapped without regard to jobs
    advice = (
        " If it is a plain job shop, --format orlib, taillard or reentrant says more."
        if may_be_job_shop and jobs * machines > 8
        else ""
    )
    raise InputError(f"{failure}{advice}")


def read_text(text: str, name: str, layout: str | None = None, instance: str | int | None = None) -> InstanceData:
    header, *everything = _pick(text, name, instance)
    first = Numbers(name, [header])
    first.next_line()
    width = len(first.rest)
    if width not in (2, 3, 6) or not all(NUMBER.fullmatch(word[:100]) for word in first.rest):
        raise InputError(f"{first.where}: the header must be the number of jobs, of machines, and at most one more.")
    if layout == "graph" or (layout is None and looks_like_graph(header, everything)):
        return read_graph(header, everything, name)
    jobs, machines = first.count("jobs"), first.count("machines")
    check_size(first.where, jobs=jobs, machines=machines)
    body = [line for line in everything if line.text[:40].strip(" \t\n:").casefold() not in _HEADINGS]
    if layout is None and width == 2 and body and all(line.text.split()[-2:] == ["-1", "-1"] for line in body[:jobs]):
        layout = "reentrant"
    layout = layout or ("taillard" if width == 6 or len(body) < len(everything) else "fjs" if width == 3 else None)
    if layout == "taillard" and width == 6:
        body = _restored(body, header.text.split()[3], jobs, machines, name)
    numbers = Numbers(name, body, machines, wrap=len(body) != jobs, line=header.number)
    if layout == "reentrant":
        return _reentrant(numbers, jobs)
    if layout in ("orlib", "taillard"):
        check_size(first.where, operations=jobs * machines)
        return (_orlib if layout == "orlib" else _taillard)(numbers, jobs)
    if layout == "fjs" and len(body) == jobs and len(text) > _LARGE:  # so that a shop past the limit is refused unread
        lengths = (re.match(r"\s*(\d{1,9})\s", line.text) for line in body)
        check_size(name, operations=sum(int(length[1]) for length in lengths if length))
    return _recognised(body, numbers, jobs, may_be_job_shop=layout is None)
