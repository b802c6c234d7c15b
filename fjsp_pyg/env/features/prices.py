"""Machine prices that even out the remaining work.

An operation's *cost* on a machine is its time there times the machine's price, and its *priced shares* are a softmax
of -cost. A price rises while its machine would finish later than the others. This is a smoothed form of the dual of the
linear programme that spreads the work to finish soonest, solved roughly by a few Newton steps.
"""

import math

import numpy as np

from fjsp_pyg.env.graph import Graph
from fjsp_pyg.env.ledger import AFTER, CERTAINTY, COST, FINISH, HEAD, LOOK_AHEAD, TIME, Ledger
from fjsp_pyg.env.shop import SHARE_TEMPERATURE, Shop
from fjsp_pyg.env.state import State
from fjsp_pyg.native.jit import inline, kernel
from fjsp_pyg.native.lanes import LANES, exp, filled, lane_min, lane_sum, larger, load, multiply_add, smaller, store

_STEPS, _DAMPING, _LONGEST_STEP = 3, 0.7, 0.3
_LONGEST, _INELIGIBLE = 1e5, 1e7  # units; far enough apart that no price makes up the difference


@inline
def _list_options(shop: Shop, graph: Graph, options: np.ndarray, shift: int) -> None:
    """An operation's column is its index plus `shift`. Unsigned indices spare Numba's test for negative ones."""
    scale = 1 / shop.scale[0].unit
    for option in options:
        node = np.uint32(graph.machine_node[np.uint32(option.machine)])
        least = shop.operations[np.uint32(option.operation)].least
        graph.ledger.times[node, np.uint32(option.operation + shift)] = min(option.time * scale, _LONGEST)
        graph.ledger.accounts[node].fixed_load -= option.share * least * scale


@kernel
def _list_operations(shop: Shop, state: State, graph: Graph) -> int:
    """Give columns to the unscheduled nodes and to the operations behind them. Returns how many there are."""
    size, ledger, now, scale = graph.size[0], graph.ledger, state.clock[0].now, 1 / shop.scale[0].unit
    for node in range(size.machines):
        usage, account = state.machines[graph.machine_id[node]], ledger.accounts[node]
        account.free, account.fixed_load = max(usage.free - now, 0) * scale, usage.load * scale
    jobs, previous = 0, -1
    for index in graph.operation_id[: size.operations]:
        jobs += shop.operations[index].job != previous
        previous = shop.operations[index].job
    count = first = 0
    while first < size.operations:
        job, stop = shop.operations[graph.operation_id[first]].job, first
        head = state.jobs[job].next
        while stop < size.operations and graph.operation_id[stop] < shop.jobs[job].stop:
            index = graph.operation_id[stop]
            ledger.bids[stop].column, ledger.bids[stop].job = count + index - head if index >= head else -1, job
            stop += 1
        ready = max(state.jobs[job].free - now, 0)
        end, shift = min(shop.jobs[job].stop, graph.operation_id[stop - 1] + 1 + LOOK_AHEAD // jobs), count - head
        for operation in shop.operations[head:end]:
            if count % LANES == 0:
                for node in range(size.machines):
                    store(ledger.times, node, count, filled(_INELIGIBLE))
            ledger.columns[HEAD, count] = ready * scale
            ledger.columns[AFTER, count] = (operation.least_tail - operation.least) * scale
            ready += operation.least
            count += 1
        if head < end:
            _list_options(shop, graph, shop.options[shop.operations[head].first : shop.operations[end - 1].stop], shift)
        for bid in ledger.bids[first:stop]:
            bid.last_column = count - 1
        first = stop
    for column in range(count, count + -count % LANES):  # the rest of the last vector must add no load
        ledger.columns[HEAD, column] = ledger.columns[AFTER, column] = _INELIGIBLE
        for node in range(size.machines):
            ledger.times[node, column] = 0
    return count


@kernel
def _share_out(ledger: Ledger, machines: int, count: int) -> float:
    """Find the shares and loads at the present prices. Returns the mean finish."""
    times, shares, sums, accounts = ledger.times, ledger.shares, ledger.sums, ledger.accounts
    for node in range(machines):
        store(sums, node, 0, filled(0.0))
        store(sums, node, LANES, filled(0.0))
    for column in range(0, count, LANES):
        cheapest, total = filled(np.inf), filled(0.0)
        for node in range(machines):
            cheapest = smaller(cheapest, load(times, node, column) * accounts[node].price)
        for node in range(machines):
            weight = exp((cheapest - load(times, node, column) * accounts[node].price) * (1 / SHARE_TEMPERATURE))
            store(shares, node, column, weight)
            total = total + weight
        scale = 1.0 / total
        for node in range(machines):
            share, time = load(shares, node, column) * scale, load(times, node, column)
            work = share * time
            store(shares, node, column, share)
            store(sums, node, 0, load(sums, node, 0) + work)
            store(sums, node, LANES, multiply_add(work, time - work, load(sums, node, LANES)))
    total_finish = 0.0
    for node in range(machines):
        account = accounts[node]
        account.load = max(account.fixed_load, 0) + lane_sum(load(sums, node, 0))
        account.give = lane_sum(load(sums, node, LANES)) * account.price / SHARE_TEMPERATURE
        account.finish = account.free + account.load
        total_finish += account.finish
    return total_finish / machines


@kernel
def _sum_by_operation(ledger: Ledger, machines: int, count: int) -> None:
    for column in range(0, count, LANES):
        time = cost = finish = certainty = filled(0.0)
        for node in range(machines):
            share, account = load(ledger.shares, node, column), ledger.accounts[node]
            work = share * load(ledger.times, node, column)
            time, cost = time + work, multiply_add(work, account.price, cost)
            finish, certainty = multiply_add(share, account.finish, finish), larger(share, certainty)
        store(ledger.columns, TIME, column, time)
        store(ledger.columns, COST, column, cost)
        store(ledger.columns, FINISH, column, finish)
        store(ledger.columns, CERTAINTY, column, certainty)


@kernel
def _sum_by_machine(ledger: Ledger, machines: int, count: int, horizon: float) -> None:
    for node in range(machines):
        total = firm = operations = heads = afters = filled(0.0)
        least_head = least_after = filled(horizon)
        for column in range(0, count, LANES):
            share, head = load(ledger.shares, node, column), load(ledger.columns, HEAD, column)
            work, after = share * load(ledger.times, node, column), load(ledger.columns, AFTER, column)
            total, firm = total + work, multiply_add(work, larger(share, 1e-3), firm)
            operations = operations + share * larger(1.0 - head * (2 / _INELIGIBLE), 0.0)
            heads, afters = multiply_add(work, head, heads), multiply_add(work, after, afters)
            unlikely = larger(1.0 - 4.0 * share, 0.0) * horizon
            least_head, least_after = smaller(least_head, head + unlikely), smaller(least_after, after + unlikely)
        account, weight = ledger.accounts[node], lane_sum(total) + 0.01
        account.count, account.firm_load = lane_sum(operations), lane_sum(firm)
        account.mean_head, account.mean_after = lane_sum(heads) / weight, lane_sum(afters) / weight
        account.least_head, account.least_after = lane_min(least_head), lane_min(least_after)


@kernel
def set_prices(shop: Shop, state: State, graph: Graph) -> float:
    """Fill in the ledger's shares, columns and accounts. Returns the machines' mean finish."""
    ledger, machines, count = graph.ledger, graph.size[0].machines, _list_operations(shop, state, graph)
    for account in ledger.accounts[:machines]:
        account.log_price, account.price = 0, 1
    mean_finish = _share_out(ledger, machines, count)
    for _ in range(_STEPS):
        # Without this pull towards 1, the price of a machine that cannot shed work would grow without end.
        stiffness = (mean_finish + 4) / 8
        for account in ledger.accounts[:machines]:
            step = (account.finish - mean_finish - stiffness * account.log_price) / (account.give + stiffness)
            account.log_price += min(max(_DAMPING * step, -_LONGEST_STEP), _LONGEST_STEP)
            account.price = math.exp(account.log_price)
        mean_finish = _share_out(ledger, machines, count)
    _sum_by_operation(ledger, machines, count)
    _sum_by_machine(ledger, machines, count, mean_finish)
    return mean_finish
