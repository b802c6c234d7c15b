import functools
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import strategies as st

from fjsp_pyg import InputError, Instance

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "docs/examples/workshop.csv"
FORMATS = ROOT / "tests/data/formats"
COMMAND = [sys.executable, "-m", "fjsp_pyg"]
QUICK_TRAINING = [
    "data.jobs=4",
    "data.machines=3",
    "data.validation_count=4",
    "algorithm.instances=4",
    "trainer.progress=false",
]
ODD_NAMES = [
    "=1+1",
    "<b>x</b>",
    "$x_1$",
    "007",
    "@a",
    "'=b",
    "_hidden",
    '</script>"',
    "法兰",
    "-5",
    "{{plan}}",
    "$\\bad{$",
]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def refused(self, *words):
        lines = [line for line in self.err.splitlines() if not line.startswith(("Compiling", "There is no fast copy"))]
        assert self.status == 2, self
        assert len(lines) == 1, lines
        assert all(word in lines[0] for word in words), lines
        return True


def missing(reason):
    """Skip on a user's machine. In CI nothing may be missing."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def run_command(*arguments, **settings):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=400, **settings)
    return Outcome(done.returncode, done.stdout, done.stderr)


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def routes(instance):
    """An instance as plain data: {job: [{machine: time}]}."""
    jobs = {name: [] for name in instance.job_names}
    for operation, job in enumerate(instance.operation_job):
        own = slice(*instance.option_ptr[operation : operation + 2])
        options = zip(instance.option_machine[own], instance.option_time[own].tolist())
        jobs[instance.job_names[job]].append(
            {instance.machine_names[k]: p / instance.ticks_per_unit for k, p in options}
        )
    return jobs


def odd_shop():
    count = len(ODD_NAMES)
    jobs = {name: {name: {name: 1.25}, "last": {ODD_NAMES[(i + 1) % count]: 2}} for i, name in enumerate(ODD_NAMES)}
    return Instance.from_lists(jobs, name="<i>$odd$</i>")


@st.composite
def shops(draw, jobs=4, operations=3, machines=3, least_time=0):
    """Small shops with the awkward cases: times of zero, ties, and jobs or machines that are ready late."""
    count = draw(st.integers(1, machines))
    operation = st.dictionaries(st.integers(1, count), st.integers(least_time, 9), min_size=1)
    chains = draw(st.lists(st.lists(operation, min_size=1, max_size=operations), min_size=1, max_size=jobs))
    late = st.sampled_from([0, 0, 0, 3, 8])
    used = sorted({machine for chain in chains for options in chain for machine in options})
    return Instance.from_lists(
        chains, release=[draw(late) for _ in chains], machine_ready={k: draw(late) for k in used}
    )


def optimum(instance):
    """By trying every order and machine, with no code of the library's."""
    options = list(zip(instance.option_machine.tolist(), instance.option_time.tolist()))

    def replaced(values, index, value):
        return (*values[:index], value, *values[index + 1 :])

    @functools.cache
    def best(heads, job_free, machine_free):
        results = []
        for job, head in enumerate(heads):
            if head < instance.job_ptr[job + 1]:
                for machine, time in options[instance.option_ptr[head] : instance.option_ptr[head + 1]]:
                    end = max(job_free[job], machine_free[machine]) + time
                    after = (
                        replaced(heads, job, head + 1),
                        replaced(job_free, job, end),
                        replaced(machine_free, machine, end),
                    )
                    results.append(best(*after))
        return min(results) if results else max(job_free)

    return best(*(tuple(part.tolist()) for part in (instance.job_ptr[:-1], instance.job_ready, instance.machine_ready)))


def configs(*overrides):
    """The model and the env that `fjsp train` would build."""
    from fjsp_pyg.experiments.hydra_app import compose
    from fjsp_pyg.training.config import TrainConfig

    config = TrainConfig.from_dict(compose("train", overrides).config)
    return config.model, config.env


def random_network(*overrides):
    import torch

    from fjsp_pyg.nn import PolicyNetwork

    torch.manual_seed(0)
    return PolicyNetwork(*configs(*overrides)).eval()


def step_at_random(env, rng):
    from fjsp_pyg.env import ACTION

    counts = [len(state[ACTION].option) for state in env.state.to_data_list()]
    actions = rng.integers(0, counts)
    return actions, env.step(actions)


def uncompressed(env):
    """The features of operations, machines and actions, before their signed log1p."""
    from fjsp_pyg.env import to_dataframes

    frames = to_dataframes(env)
    return [np.sign(frames[kind]) * np.expm1(frames[kind].abs()) for kind in ("operation", "machine", "action")]


def same_weights(one, other):
    return one.keys() == other.keys() and all(np.array_equal(one[key], other[key]) for key in one)


def offline_records(folder):
    file = max(Path(folder).glob("wandb/offline-run-*/*.wandb"))
    printed = subprocess.check_output([sys.executable, "-m", "wandb", "leet", "inspect", "--json", file], text=True)
    records = {}
    for record in map(json.loads, printed.splitlines()):
        records.setdefault(record["type"], []).append(record.get(record["type"]))
    return records
