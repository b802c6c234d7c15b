import numpy as np

import fjsp_pyg


def powered(rng, jobs, machines):
    """A generator: each machine draws a power of its own."""
    shop = fjsp_pyg.generate("sd1", jobs, machines, seed=rng)
    return shop.with_numbers(machine={"power": rng.uniform(1, 5, machines)})


def makespan_and_energy(shop, plan, price=0.1):
    """An objective."""
    hours = (plan.end - plan.start) / shop.ticks_per_unit
    return plan.makespan + price * hours @ shop.numbers("machine", "power")[plan.machine]


def energy_of_option(shop, partial):
    """A pair feature, so that the policy can see what the objective counts."""
    energy = shop.option_time * shop.numbers("machine", "power")[shop.option_machine]
    return energy / np.mean(energy)
