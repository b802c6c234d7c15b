"""Tiny shops with people, tools and outside work, and their optima by an enumeration of its own."""

import functools
import itertools

from hypothesis import strategies as st

from tests.real_shops import OBJECTIVES, is_open, real_shops

_LAST = 400  # by then, any crew that ever works together has done so


@st.composite
def crew_shops(draw, jobs=3, operations=2):
    """As JSON. Some can never be staffed."""
    shop, small = draw(real_shops(jobs, operations)), st.sampled_from([0, 0, 1, 2, 5])
    shop["resources"] = []
    for name in "PQR"[: draw(st.integers(1, 3))]:
        starts = draw(st.lists(st.integers(0, 20), max_size=2))
        resource = {"name": name, "count": draw(st.sampled_from([1, 1, 2])), "ready": draw(small)}
        resource["breaks"] = [[start, start + draw(st.integers(1, 8))] for start in starts]
        if draw(st.integers(0, 3)) == 0:
            period, rest = draw(st.sampled_from([(9, [0, 6]), (9, [6, 9]), (9, [7, 8]), (6, [5, 6])]))
            resource |= {"period": period, "repeating_breaks": [rest]}
        shop["resources"].append(resource)
    pool = st.lists(st.sampled_from([each["name"] for each in shop["resources"]]), min_size=1, unique=True)
    need = st.fixed_dictionaries({"one_of": pool}, optional={"for": st.just("setup")})
    for machine in shop["machines"]:
        machine["needs"] = [draw(need)] if draw(st.integers(0, 3)) else []
        machine["unlimited"] = "changeovers" not in machine and draw(st.booleans())
    for step in (each for job in shop["jobs"] for each in job["operations"]):
        step |= {"setup": draw(small), "release": 2 * draw(small)}
        step["needs"] = [] if draw(st.integers(0, 2)) else [draw(need)]
    return shop


def _after(workers, time, work):
    while work and time < _LAST:
        work, time = work - all(is_open(each, time) for each in workers), time + 1
    return time


def optima(shop):
    """By objective: the least cost, and the least makespan at that cost."""
    jobs, machines = shop["jobs"], shop["machines"]
    units = [resource for resource in shop["resources"] for _ in range(resource["count"])]
    index = {job["name"]: number for number, job in enumerate(jobs)}

    def arrival(number, done, name):
        job = jobs[number]
        time = max(job["release"], job["operations"][done[number][0]]["release"])
        for other in [number] if done[number][0] else [index[part] for part in job["after"]]:
            count, end, place = done[other]
            lag = jobs[other]["operations"][count - 1].get("lag", 0)
            time = max(time, end + lag + shop["transport"].get(place, {}).get(name, 0))
        return time

    def ways(step, machine, earliest, machine_free, setup_state, free):
        """For each crew: the end, and when the units are free then."""
        time = step["times"][machine["name"]]
        setup = min(step["setup"], time)
        changeover = machine.get("changeovers", {}).get(setup_state, {}).get(step.get("family"), 0)
        needs = [need for need in machine["needs"] + step["needs"] if "for" not in need or setup or changeover]
        for crew in itertools.permutations(range(len(units)), len(needs)):
            if any(units[unit]["name"] not in need["one_of"] for unit, need in zip(crew, needs)):
                continue
            setting = [machine, *(units[unit] for unit in crew)]
            running = [machine, *(units[unit] for unit, need in zip(crew, needs) if "for" not in need)]
            ready = _after(setting, max([machine_free, *(free[unit] for unit in crew)]), changeover)
            for start in range(max(ready, earliest), _LAST):
                if not all(is_open(each, start) for each in (setting if setup else running)):
                    continue
                end = _after(running, set_up := _after(setting, start, setup), time - setup)
                if step.get("pauses", True) or end == start + time:
                    held = {unit: set_up if "for" in need else end for unit, need in zip(crew, needs)}
                    yield end, tuple(held.get(unit, since) for unit, since in enumerate(free))
                    break

    @functools.cache
    def endings(done, states, free):
        if all(count == len(job["operations"]) for (count, _, _), job in zip(done, jobs)):
            return {tuple(end for _, end, _ in done)}
        found = set()
        for number, job in enumerate(jobs):
            is_waiting = any(done[index[part]][0] < len(jobs[index[part]]["operations"]) for part in job["after"])
            if done[number][0] == len(job["operations"]) or is_waiting:
                continue
            step = job["operations"][done[number][0]]
            for place, machine in enumerate(machines):
                if (name := machine["name"]) not in step["times"]:
                    continue
                for end, later in ways(step, machine, arrival(number, done, name), *states[place], free):
                    state = states[place] if machine["unlimited"] else (end, step.get("family", states[place][1]))
                    found |= endings(
                        (*done[:number], (done[number][0] + 1, end, name), *done[number + 1 :]),
                        (*states[:place], state, *states[place + 1 :]),
                        later,
                    )
        return found

    def costs(ends):
        late = [0 if job["due"] is None else max(0, end - job["due"]) for job, end in zip(jobs, ends)]
        terms = late, [each > 0 for each in late], [end - job["release"] for job, end in zip(jobs, ends)]
        return max(ends), *(sum(job["weight"] * each for job, each in zip(jobs, own)) for own in terms)

    first = tuple((each["ready"], each.get("family")) for each in machines)
    every = [costs(ends) for ends in endings(((0, 0, None),) * len(jobs), first, tuple(u["ready"] for u in units))]
    return {objective: min((each[column], each[0]) for each in every) for column, objective in enumerate(OBJECTIVES)}
