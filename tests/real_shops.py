"""Tiny shops with every rule, and their optima by an enumeration that shares no code with the library."""

import functools
from decimal import Decimal

from hypothesis import strategies as st

OBJECTIVES = ("makespan", "tardiness", "late_jobs", "flow_time")


@st.composite
def real_shops(draw, jobs=3, operations=2):
    """As JSON, in whole numbers. Times of zero, missing families and broken triangles are all likely."""
    names = ["A", "B", "C"][: draw(st.integers(1, 3))]
    small, family = st.sampled_from([0, 0, 1, 2, 5]), st.sampled_from(["r", "g", "b"])
    machines = []
    for name in names:
        starts = draw(st.lists(st.integers(0, 25), max_size=3))
        machine = {"name": name, "ready": draw(small), "breaks": [[t, t + draw(st.integers(1, 6))] for t in starts]}
        if draw(st.integers(0, 3)) == 0:
            machine |= {"period": 9, "repeating_breaks": [draw(st.sampled_from([[6, 9], [0, 2], [3, 4]]))]}
        if draw(st.integers(0, 3)):
            machine |= {
                "family": draw(st.none() | family),
                "changeovers": {a: {b: draw(small) for b in "rgb"} for a in "rgb"},
            }
        machines.append(machine)
    operation = st.fixed_dictionaries(
        {"times": st.dictionaries(st.sampled_from(names), st.integers(0, 6), min_size=1)},
        optional={"family": family, "lag": small, "pauses": st.booleans()},
    )
    order = draw(st.permutations([f"J{number}" for number in range(draw(st.integers(1, jobs)))]))
    drafts = []
    for place, name in enumerate(order):
        steps = draw(st.lists(operation, min_size=1, max_size=operations))
        drafts.append(
            {
                "name": name,
                "release": draw(small),
                "due": draw(st.integers(0, 15)) if place == 0 or draw(st.booleans()) else None,
                "weight": draw(st.integers(0, 4)),
                "after": [other for other in order[:place] if draw(st.integers(0, 3)) == 0],
                "operations": [step | {"name": str(number)} for number, step in enumerate(steps)],
            }
        )
    transport = {a: {b: draw(small) for b in names} for a in names} if draw(st.booleans()) else {}
    return {"machines": machines, "transport": transport, "jobs": sorted(drafts, key=lambda job: job["name"])}


def scaled(value, factor, key=""):
    """The same shop with every time multiplied."""
    if isinstance(value, dict):
        return {name: scaled(each, factor, name) for name, each in value.items()}
    if isinstance(value, list):
        return [scaled(each, factor) for each in value]
    return value * Decimal(factor) if type(value) is int and key != "weight" else value


def is_open(machine, time):
    repeating = any(a <= time % machine["period"] < b for a, b in machine.get("repeating_breaks", ()))
    return not repeating and not any(a <= time < b for a, b in machine.get("breaks", ()))


def after_work(machine, time, work):
    while work:
        work, time = work - is_open(machine, time), time + 1
    return time


def optima(shop):
    """By objective: the least cost, and the least makespan at that cost. It steps through time one unit at a time."""
    jobs, machines = shop["jobs"], {machine["name"]: machine for machine in shop["machines"]}
    index = {job["name"]: number for number, job in enumerate(jobs)}

    def times(number, done, name, free, setup_state):
        job, machine = jobs[number], machines[name]
        step = job["operations"][done[number][0]]
        start = after_work(
            machine, free, machine.get("changeovers", {}).get(setup_state, {}).get(step.get("family"), 0)
        )
        for other in [number] if done[number][0] else [index[part] for part in job["after"]]:
            count, end, place = done[other]
            lag = jobs[other]["operations"][count - 1].get("lag", 0)
            start = max(start, end + lag + shop["transport"].get(place, {}).get(name, 0))
        start, work = max(start, job["release"]), step["times"][name]
        while not is_open(machine, start) or not (
            step.get("pauses", True) or after_work(machine, start, work) == start + work
        ):
            start += 1
        return after_work(machine, start, work), step.get("family", setup_state)

    @functools.cache
    def endings(done, states):
        found = set()
        for number, job in enumerate(jobs):
            is_waiting = any(done[index[part]][0] < len(jobs[index[part]]["operations"]) for part in job["after"])
            if done[number][0] == len(job["operations"]) or is_waiting:
                continue
            for place, (name, free, setup_state) in enumerate(states):
                if name in job["operations"][done[number][0]]["times"]:
                    end, family = times(number, done, name, free, setup_state)
                    found |= endings(
                        (*done[:number], (done[number][0] + 1, end, name), *done[number + 1 :]),
                        (*states[:place], (name, end, family), *states[place + 1 :]),
                    )
        return found or {tuple(end for _, end, _ in done)}

    def costs(ends):
        late = [0 if job["due"] is None else max(0, end - job["due"]) for job, end in zip(jobs, ends)]
        terms = late, [each > 0 for each in late], [end - job["release"] for job, end in zip(jobs, ends)]
        return max(ends), *(sum(job["weight"] * each for job, each in zip(jobs, own)) for own in terms)

    first = tuple((name, each["ready"], each.get("family")) for name, each in machines.items())
    every = [costs(ends) for ends in endings(((0, 0, None),) * len(jobs), first)]
    return {objective: min((each[column], each[0]) for each in every) for column, objective in enumerate(OBJECTIVES)}
