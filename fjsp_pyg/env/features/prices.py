"""Machine prices that even out the remaining work.

An operation's *cost* on a machine is its time there times the machine's price, and its *priced shares* are a softmax
of -cost. A price rises while its machine would finish later than the others. This is a smoothed form of the dual of the
linear programme that spreads the work to finish soonest, solved roughly by a few Newton steps.
"""

import math

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.jit.lanes import LANES, exp, filled, lane_min, lane_sum, larger, load, multiply_add, smaller, store
from fjsp_pyg.engine.shop import SHARE_TEMPERATURE, Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.price_tables import CERTAINTY, COST, FINISH, HEAD, LOOK_AHEAD, TAIL, TIME, PriceTables

_STEPS, _DAMPING, _LONGEST_STEP = 3, 0.7, 0.3
_LONGEST, _INELIGIBLE = 1e5, 1e7  # units; far enough apart that no price makes up the difference


@inline
def _list_options(shop: Shop, graph: Graph, options: np.ndarray, shift: int) -> None:
    """An operation's column is its index plus `shift`. Unsigned indices spare Numba's test for negative ones."""
    scale = 1 / shop.header[0].unit
    for option in options:
        node = np.uint32(graph.machine_node[np.uint32(option.machine)])
        least = shop.operations[np.uint32(option.operation)].least
        graph.prices.times[node, np.uint32(option.operation + shift)] = min(option.time * scale, _LONGEST)
        graph.prices.machines[node].fixed_load -= option.share * least * scale


@kernel
def _list_operations(shop: Shop, state: State, graph: Graph) -> int:
    """Give columns to the unscheduled nodes and to the operations behind them. Returns how many there are."""
    size = graph.size[0]
    tables = graph.prices
    now = state.clock[0].now
    scale = 1 / shop.header[0].unit
    for node in range(size.machines):
        usage = state.machines[graph.machine_id[node]]
        priced = tables.machines[node]
        priced.free, priced.fixed_load = max(usage.free - now, 0) * scale, usage.load * scale
    jobs, previous = 0, -1
    for index in graph.operation_id[: size.operations]:
        jobs += shop.operations[index].job != previous
        previous = shop.operations[index].job
    look_ahead = 0 if state.clock[0].queued else LOOK_AHEAD  # a local view lacks the machines of later operations
    count = first = 0
    while first < size.operations:
        job = shop.operations[graph.operation_id[first]].job
        stop = first
        next_operation = state.jobs[job].next
        while stop < size.operations and graph.operation_id[stop] < shop.jobs[job].stop:
            index = graph.operation_id[stop]
            tables.bids[stop].column = count + index - next_operation if index >= next_operation else -1
            tables.bids[stop].job = job
            stop += 1
        ready = max(state.jobs[job].free - now, 0)
        end = min(shop.jobs[job].stop, graph.operation_id[stop - 1] + 1 + look_ahead // jobs)
        shift = count - next_operation
        for operation in shop.operations[next_operation:end]:
            if count % LANES == 0:
                for node in range(size.machines):
                    store(tables.times, node, count, filled(_INELIGIBLE))
            tables.columns[HEAD, count] = ready * scale
            tables.columns[TAIL, count] = (operation.least_tail - operation.least) * scale
            ready += operation.least + operation.lag
            count += 1
        if next_operation < end:
            options = shop.options[shop.operations[next_operation].first : shop.operations[end - 1].stop]
            _list_options(shop, graph, options, shift)
        for bid in tables.bids[first:stop]:
            bid.last_column = count - 1
        first = stop
    for column in range(count, count + -count % LANES):  # the rest of the last vector must add no load
        tables.columns[HEAD, column] = tables.columns[TAIL, column] = _INELIGIBLE
        for node in range(size.machines):
            tables.times[node, column] = 0
    return count


@kernel
def _share_out(tables: PriceTables, machines: int, count: int) -> float:
    """Find the shares and loads at the present prices. Returns the mean finish."""
    times, shares, sums, priced_machines = tables.times, tables.shares, tables.sums, tables.machines
    for node in range(machines):
        store(sums, node, 0, filled(0.0))
        store(sums, node, LANES, filled(0.0))
    for column in range(0, count, LANES):
        cheapest, total = filled(np.inf), filled(0.0)
        for node in range(machines):
            cheapest = smaller(cheapest, load(times, node, column) * priced_machines[node].price)
        for node in range(machines):
            weight = exp((cheapest - load(times, node, column) * priced_machines[node].price) * (1 / SHARE_TEMPERATURE))
            store(shares, node, column, weight)
            total = total + weight
        scale = 1.0 / total
        for node in range(machines):
            share = load(shares, node, column) * scale
            time = load(times, node, column)
            work = share * time
            store(shares, node, column, share)
            store(sums, node, 0, load(sums, node, 0) + work)
            store(sums, node, LANES, multiply_add(work, time - work, load(sums, node, LANES)))
    total_finish = 0.0
    for node in range(machines):
        priced = priced_machines[node]
        priced.load = max(priced.fixed_load, 0) + lane_sum(load(sums, node, 0))
        priced.give = lane_sum(load(sums, node, LANES)) * priced.price / SHARE_TEMPERATURE
        priced.finish = priced.free + priced.load
        total_finish += priced.finish
    return total_finish / machines


@kernel
def _sum_by_operation(tables: PriceTables, machines: int, count: int) -> None:
    for column in range(0, count, LANES):
        time = cost = finish = certainty = filled(0.0)
        for node in range(machines):
            share = load(tables.shares, node, column)
            priced = tables.machines[node]
            work = share * load(tables.times, node, column)
            time = time + work
            cost = multiply_add(work, priced.price, cost)
            finish = multiply_add(share, priced.finish, finish)
            certainty = larger(share, certainty)
        store(tables.columns, TIME, column, time)
        store(tables.columns, COST, column, cost)
        store(tables.columns, FINISH, column, finish)
        store(tables.columns, CERTAINTY, column, certainty)


@kernel
def _sum_by_machine(tables: PriceTables, machines: int, count: int, horizon: float) -> None:
    for node in range(machines):
        total = firm = operations = heads = afters = filled(0.0)
        least_head = least_after = filled(horizon)
        for column in range(0, count, LANES):
            share, head = load(tables.shares, node, column), load(tables.columns, HEAD, column)
            work = share * load(tables.times, node, column)
            after = load(tables.columns, TAIL, column)
            total = total + work
            firm = multiply_add(work, larger(share, 1e-3), firm)
            operations = operations + share * larger(1.0 - head * (2 / _INELIGIBLE), 0.0)
            heads, afters = multiply_add(work, head, heads), multiply_add(work, after, afters)
            unlikely = larger(1.0 - 4.0 * share, 0.0) * horizon
            least_head, least_after = smaller(least_head, head + unlikely), smaller(least_after, after + unlikely)
        priced = tables.machines[node]
        weight = lane_sum(total) + 0.01
        priced.count, priced.firm_load = lane_sum(operations), lane_sum(firm)
        priced.mean_head, priced.mean_after = lane_sum(heads) / weight, lane_sum(afters) / weight
        priced.least_head, priced.least_after = lane_min(least_head), lane_min(least_after)


@kernel
def set_prices(shop: Shop, state: State, graph: Graph) -> float:
    """Fill in the tables' shares, columns and machines. Returns the machines' mean finish."""
    tables = graph.prices
    machines = graph.size[0].machines
    count = _list_operations(shop, state, graph)
    for priced in tables.machines[:machines]:
        priced.log_price, priced.price = 0, 1
    mean_finish = _share_out(tables, machines, count)
    for _ in range(_STEPS):
        # Without this pull towards 1, the price of a machine that cannot shed work would grow without end.
        stiffness = (mean_finish + 4) / 8
        for priced in tables.machines[:machines]:
            step = (priced.finish - mean_finish - stiffness * priced.log_price) / (priced.give + stiffness)
            priced.log_price += min(max(_DAMPING * step, -_LONGEST_STEP), _LONGEST_STEP)
            priced.price = math.exp(priced.log_price)
        mean_finish = _share_out(tables, machines, count)
    _sum_by_operation(tables, machines, count)
    _sum_by_machine(tables, machines, count, mean_finish)
    return mean_finish
