"""Finding an order without forbidden changeovers. That alone is a Hamiltonian path problem, so it is a search."""

import itertools
import random
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from fjsp_pyg.engine.sequence import options_in
from fjsp_pyg.errors import InputError, NoPlanError
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.solvers.task import Task

_COUNTED_STEPS = 500_000  # without a time limit
_PATIENCE = 100  # choices that a first attempt takes back; later ones take more, and so can end in a proof
_MOST_LUCK = 3  # in ways to or from a family


def infeasible(shop: InstanceData) -> InputError:
    """Only for a proof."""
    return InputError(
        f"{shop.name}: is infeasible: every order of its steps needs a forbidden changeover. Give one of them a time."
    )


def has_forbidden(shop: InstanceData, sequence: np.ndarray) -> bool:
    if shop.forbidden is None:
        return False
    options = options_in(sequence)
    families = shop.array("operation_family")[shop.option_operation[options]].tolist()
    forbidden = set(map(tuple, shop.forbidden.tolist()))
    set_up_for = shop.array("machine_family").tolist()
    for machine, family in zip(shop.option_machine[options].tolist(), families):
        if family != NONE:
            if (machine, set_up_for[machine], family) in forbidden:
                return True
            set_up_for[machine] = family
    return False


def _members(families: int) -> Iterator[int]:
    """Of a set that is kept as bits."""
    while families:
        lowest = families & -families
        yield lowest.bit_length() - 1
        families ^= lowest


class _Dispatch:
    """A partial order of dispatch, without times. An option is *bound* if its machine's changeovers can forbid it."""

    def __init__(self, shop: InstanceData) -> None:
        self.shop = shop
        self.taken: list[tuple[int, int]] = []  # options, each with the family that its machine had before
        self.next_operation = shop.job_ptr[:-1].tolist()
        self.set_up_for = shop.array("machine_family").tolist()
        self._job_stop = shop.job_ptr[1:].tolist()
        self._option_ptr = shop.option_ptr.tolist()
        self._job = shop.operation_job[shop.option_operation].tolist()
        self._machine = shop.option_machine.tolist()
        self._family = shop.array("operation_family")[shop.option_operation].tolist()
        self._barred = [dict[int, int]() for _ in range(shop.num_machines)]  # by machine and family: the bits after it
        self._barred_before = Counter[tuple[int, int]]()
        for machine, previous, following in shop.array("forbidden").tolist():
            self._barred[machine][previous] = self._barred[machine].get(previous, 0) | 1 << following
            self._barred_before[machine, following] |= 1 << previous
        self._waiting = [Counter[int]() for _ in range(shop.num_machines)]  # bound options, by machine and family
        self._families_left = [0] * shop.num_machines
        self._needs = Counter[tuple[int, tuple[int, ...]]]()  # operations with only bound options: family and machines
        for operation in range(shop.num_operations):
            self._count(operation, 1)
        self._reachable = [self._reach(machine) for machine in range(shop.num_machines)]

    def _options(self, operation: int) -> range:
        return range(self._option_ptr[operation], self._option_ptr[operation + 1])

    def _is_bound(self, option: int) -> bool:
        return self._family[option] != NONE and bool(self._barred[self._machine[option]])

    def _count(self, operation: int, change: int) -> None:
        options = self._options(operation)
        family = self._family[options[0]]
        machines = tuple(self._machine[option] for option in options if self._is_bound(option))
        for machine in machines:
            self._waiting[machine][family] += change
            if self._waiting[machine][family] == (change > 0):
                self._families_left[machine] ^= 1 << family
        if len(machines) == len(options):
            self._needs[family, machines] += change

    def _reach(self, machine: int) -> int:
        """The families that it can still come to, by way of those that are left."""
        barred = self._barred[machine]
        left = self._families_left[machine]
        reached = fresh = left & ~barred.get(self.set_up_for[machine], 0)
        while fresh and reached != left:
            onward = 0
            for family in _members(fresh):
                onward |= left & ~barred.get(family, 0)
            fresh = onward & ~reached
            reached |= onward
        return reached

    def _update(self, option: int, change: int) -> None:
        job = self._job[option]
        operation = self.next_operation[job] - (change > 0)
        self.next_operation[job] -= change
        self._count(operation, change)
        for other in filter(self._is_bound, self._options(operation)):
            self._reachable[self._machine[other]] = self._reach(self._machine[other])

    def take(self, option: int) -> None:
        machine = self._machine[option]
        self.taken.append((option, self.set_up_for[machine]))
        if self._is_bound(option):
            self.set_up_for[machine] = self._family[option]
        self._update(option, -1)

    def undo(self) -> None:
        option, family = self.taken.pop()
        self.set_up_for[self._machine[option]] = family
        self._update(option, 1)

    def key(self) -> tuple[int, ...]:
        return (*self.next_operation, *self.set_up_for)

    def is_stuck(self) -> bool:
        """Whether some operation's family is out of reach on all its machines."""
        return any(
            count and not any(self._reachable[machine] >> family & 1 for machine in machines)
            for (family, machines), count in self._needs.items()
        )

    def actions(self) -> Iterator[int]:
        for job, operation in enumerate(self.next_operation):
            parts = self.shop.parts.get(job, ())
            if operation < self._job_stop[job] and all(self.next_operation[p] == self._job_stop[p] for p in parts):
                for option in self._options(operation):
                    machine = self._machine[option]
                    barred = self._barred[machine].get(self.set_up_for[machine], 0)
                    if not (self._is_bound(option) and barred >> self._family[option] & 1):
                        yield option

    def is_harmless(self, option: int) -> bool:
        """Whether taking it now closes no way: its operation is no bridge between families on any machine."""
        return not any(map(self._is_bound, self._options(self.next_operation[self._job[option]])))

    def ways_on(self, option: int) -> int:
        """How many of the families that are left may follow it."""
        machine = self._machine[option]
        return (self._families_left[machine] & ~self._barred[machine].get(self._family[option], 0)).bit_count()

    def ways_in(self, option: int) -> int:
        """How many of the families that are left it may follow."""
        machine = self._machine[option]
        return (self._families_left[machine] & ~self._barred_before[machine, self._family[option]]).bit_count()

    def disturbance(self, option: int) -> int:
        """0 if its machine keeps its family, and otherwise 1 more than the operations that are left of that."""
        machine = self._machine[option]
        if not self._is_bound(option) or self._family[option] == self.set_up_for[machine]:
            return 0
        return 1 + self._waiting[machine][self.set_up_for[machine]]


Choices = Callable[[list[int]], list[int]]  # those of the actions to try, with the best last


def _attempt(
    dispatch: _Dispatch, choose: Choices, dead_ends: set[tuple[int, ...]], patience: int, is_over: Callable[[], bool]
) -> list[int] | None:
    """Depth first. Empty if all choices fail, and None if it takes back `patience` choices without getting further."""

    def choices() -> list[int]:
        is_dead = dispatch.key() in dead_ends or dispatch.is_stuck()
        return [] if is_dead or not (actions := list(dispatch.actions())) else choose(actions)

    untried = [choices()]
    furthest = 0
    taken_back = 0
    while len(dispatch.taken) < dispatch.shop.num_operations:
        if taken_back > patience or is_over():
            while dispatch.taken:
                dispatch.undo()
            return None
        if untried[-1]:
            dispatch.take(untried[-1].pop())
            untried.append(choices())
            if len(dispatch.taken) > furthest:
                furthest, taken_back = len(dispatch.taken), 0
        elif dispatch.taken:
            dead_ends.add(dispatch.key())
            dispatch.undo()
            untried.pop()
            taken_back += bool(untried[-1])
        else:
            return []
    return [option for option, _ in dispatch.taken]


class _Strategies:
    """Each keeps to a sequence where it has no reason to do otherwise."""

    def __init__(self, dispatch: _Dispatch, sequence: np.ndarray, seed: int) -> None:
        shop = dispatch.shop
        options = options_in(sequence)
        place = np.argsort(shop.option_operation[options])[shop.option_operation] + 0.5
        place[options] -= 0.5
        steps_before = np.arange(shop.num_operations) - shop.job_ptr[shop.operation_job]
        self._dispatch = dispatch
        self._rng = random.Random(seed)
        self._share = (place / shop.num_operations).tolist()
        self._stage = steps_before[shop.option_operation].tolist()
        self._machine = shop.option_machine.tolist()
        self._family = shop.array("operation_family")[shop.option_operation].tolist()

    def _scarcity(self) -> Callable[[int], float]:
        """A family with few ways in, or few ways on, should be taken while it can be."""
        ways = self._rng.choice([self._dispatch.ways_in, self._dispatch.ways_on])
        luck = {family: _MOST_LUCK * self._rng.random() for family in sorted(set(self._family))}
        return lambda option: ways(option) + luck[self._family[option]] + self._share[option]

    def complete(self, is_first: bool) -> Choices:
        """It leaves out nothing that could matter, so its failure is a proof."""
        preference = self._share.__getitem__ if is_first else self._scarcity()

        def choose(actions: list[int]) -> list[int]:
            actions.sort(key=preference, reverse=True)
            return actions[-1:] if self._dispatch.is_harmless(actions[-1]) else actions

        return choose

    def in_campaigns(self, by_stage: bool) -> Choices:
        """A machine keeps its family while it can. `by_stage`, all jobs take their first step before any its second."""
        scarcity = self._scarcity()
        disturbance = self._dispatch.disturbance

        def choose(actions: list[int]) -> list[int]:
            if by_stage:
                stage = min(map(self._stage.__getitem__, actions))
                actions = [option for option in actions if self._stage[option] == stage]
            if calm := [option for option in actions if not disturbance(option)]:
                return [min(calm, key=self._share.__getitem__)]
            actions.sort(key=lambda option: (disturbance(option), scarcity(option)), reverse=True)
            return list({(self._machine[option], self._family[option]): option for option in actions}.values())

        return choose


def without_forbidden(task: Task, sequence: np.ndarray) -> np.ndarray:
    """The sequence if it has no forbidden changeover, and otherwise one like it that has none."""
    shop = task.instance
    if not has_forbidden(shop, sequence):
        return sequence
    dispatch = _Dispatch(shop)
    proven_dead_ends = set[tuple[int, ...]]()
    steps = itertools.count()
    strategies = _Strategies(dispatch, sequence, int(task.rng.integers(2**62)))

    def is_over() -> bool:
        """One way through the shop is always tried, as every method makes one plan whatever the limit."""
        step = next(steps)
        return step > 2 * shop.num_operations and (task.workers.stopped or (not task.timed and step > _COUNTED_STEPS))

    task.status = lambda: "avoiding the forbidden changeovers"
    for attempt in itertools.count():
        patience = _PATIENCE * (1 + attempt)
        found = _attempt(dispatch, strategies.complete(not attempt), proven_dead_ends, attempt * patience, is_over)
        if found == []:
            raise infeasible(shop)
        for by_stage in (False, True):
            found = found or _attempt(dispatch, strategies.in_campaigns(by_stage), set(), patience, is_over)
        if found or is_over():
            break
        task.workers.poll()
    if not found:
        raise NoPlanError(
            f"{shop.name}: no plan without a forbidden changeover was found in the time given. There may be one: "
            "allow a longer --time-limit, or try --method cpsat."
        )
    return np.array(found, np.int32)
