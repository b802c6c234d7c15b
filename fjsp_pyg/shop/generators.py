"""Random shops by name: a kind of routing, and after each `+` a rule of real shops."""

import dataclasses
import re

import numpy as np
from numpy.random import Generator

from fjsp_pyg import user_code
from fjsp_pyg.errors import InputError, quoted, require_choice, require_integer
from fjsp_pyg.shop.arrays import groups, numbered, numbered_operations, pointers
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.kinds import KINDS, LONGEST_PLANT_JOB, NO, PLANTS
from fjsp_pyg.shop.limits import check_size
from fjsp_pyg.shop.random_crews import CREW_RULES
from fjsp_pyg.shop.random_rules import RULES
from fjsp_pyg.shop.random_streams import STREAMS

_MIXED_SHARE = 0.5  # how likely `mixed` is to add each rule; it always adds due dates
_PLANT_RULES = ("changeovers", "shifts", "lags", "transport", "due_dates")
_FURTHER_RULES = CREW_RULES | STREAMS  # `mixed` adds none of these


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})[xX](\d{1,9})", str(text))
    if not match:
        raise InputError(f"The size {quoted(text)} must be JOBSxMACHINES, such as 10x5.")
    return int(match[1]), int(match[2])


def parse_kind(kind: object, name: str = "The kind of shop") -> tuple[str, list[str]]:
    routing, *rules = kind.split("+") if isinstance(kind, str) else [kind]
    require_choice(name, routing, KINDS)
    for rule in rules:
        require_choice(f"A rule in {kind}", rule, (*RULES, "mixed", *_FURTHER_RULES))
    is_usual_plant = routing in PLANTS and set(rules) <= set(_FURTHER_RULES)
    return str(routing), [*map(str, rules), *(_PLANT_RULES if is_usual_plant else ())]


def has_stream(kind: str) -> bool:
    return any(rule in STREAMS for rule in parse_kind(kind)[1])


def longest_job(kind: str, machines: int) -> int:
    """The most operations that a job of this kind can have."""
    return LONGEST_PLANT_JOB if parse_kind(kind)[0] in PLANTS else 2 * machines


def generate(kind: str, jobs: int, machines: int, *, seed: int | Generator = 0, late: bool = False) -> InstanceData:
    routing, rules = parse_kind(kind)
    require_integer("The number of jobs", jobs, 1)
    require_integer("The number of machines", machines, 1)
    if not isinstance(seed, Generator):
        require_integer("seed", seed, 0)
    name = f"{kind}_{jobs}x{machines}"
    check_size(name, jobs=jobs, operations=0 if routing in PLANTS else jobs * machines, machines=machines)
    rng = np.random.default_rng(seed)
    shop = from_draft(*KINDS[routing](rng, jobs, machines), name, rng if late else None)
    if "mixed" in rules:
        rules += [rule for rule in RULES if rule == "due_dates" or rng.random() < _MIXED_SHARE]
    for name, rule in (RULES | _FURTHER_RULES).items():
        shop = rule(shop, rng) if name in rules else shop
    return shop


def generate_set(kind: str, jobs: int, machines: int, count: int, seed: int) -> list[InstanceData]:
    """Numbered shops. A larger `count` only adds to them."""
    require_integer("seed", seed, 0)
    rng = np.random.default_rng(seed)
    shops = (generate(kind, jobs, machines, seed=rng) for _ in range(count))
    return [dataclasses.replace(shop, name=f"{shop.name}_{number:03}") for number, shop in enumerate(shops, 1)]


def own_shop(path: str, rng: Generator, jobs: int, machines: int) -> InstanceData:
    """From a user's generator."""
    shop = user_code.call(user_code.find(path, "generator"), f"generator {path}", rng, jobs, machines)
    if not isinstance(shop, InstanceData):
        raise InputError(f"The generator {path} must return an Instance, and not a {type(shop).__name__}.")
    return shop


def from_draft(lengths: np.ndarray, times: np.ndarray, name: str, lateness: Generator | None = None) -> InstanceData:
    eligible = times != NO
    job_ptr = pointers(lengths)
    job_ready, machine_ready = np.zeros(len(lengths), np.int64), np.zeros(times.shape[1], np.int64)
    if lateness is not None:
        least = np.where(eligible, times, times.max()).min(1)
        span = max(least.sum() / len(machine_ready), np.bincount(groups(job_ptr), least).max())
        for ready in (job_ready, machine_ready):
            is_late = lateness.random(len(ready)) < lateness.random()
            ready[:] = is_late * lateness.uniform(0, span * lateness.uniform(0.1, 0.6), len(ready))
    return InstanceData(
        job_ptr=job_ptr,
        option_ptr=pointers(eligible.sum(1)),
        option_machine=eligible.nonzero()[1],
        option_time=times[eligible],
        job_ready=job_ready,
        machine_ready=machine_ready,
        job_names=numbered(len(lengths)),
        operation_names=numbered_operations(job_ptr),
        machine_names=numbered(len(machine_ready)),
        name=name,
    )
