"""The actions that are within reach of the clock. However long the order book, a state then shows only today's work."""

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import State, can_go_on
from fjsp_pyg.engine.timing import timing
from fjsp_pyg.env.features.graph import Graph, Rules


@apart()
def list_near_actions(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """A machine chooses if it can begin something by the earliest end of any action, and may wait `reach` longer."""
    clock = state.clock[0]
    found = graph.forecast.actions
    assets = graph.forecast.assets
    reach = int(rules.reach * shop.header[0].unit)
    count = 0
    clock.now = clock.horizon = NEVER
    for machine in range(len(shop.machines)):
        state.machines[machine].horizon = assets[machine].first_begin = NEVER
    for job in range(len(shop.jobs)):
        if state.jobs[job].free > clock.horizon + reach or not can_go_on(shop, state, job):
            continue
        operation = shop.operations[state.jobs[job].next]
        for action in range(operation.first, operation.stop):
            times = timing(shop, state, job, shop.options[action])
            clock.now, clock.horizon = min(clock.now, times.start), min(clock.horizon, times.end)
            state.actions[count], found[count].job = action, job
            found[count].begin, found[count].end = times.begin, times.end
            count += 1
    for place in range(count):
        machine = shop.options[state.actions[place]].machine
        assets[machine].first_begin = min(assets[machine].first_begin, found[place].begin)
    clock.actions = clock.focus = 0
    for place in range(count):
        machine = shop.options[state.actions[place]].machine
        if assets[machine].first_begin <= clock.horizon and found[place].begin <= clock.horizon + reach:
            state.machines[machine].horizon = min(state.machines[machine].horizon, found[place].end)
            state.actions[clock.actions] = state.actions[place]
            clock.actions += 1
            if not clock.focus or state.focus[clock.focus - 1] != found[place].job:
                state.focus[clock.focus] = found[place].job
                clock.focus += 1
    if not count:
        clock.now = clock.horizon = clock.makespan
