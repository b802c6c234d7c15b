"""Steps that one order takes beyond its item's routing."""

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.formats.steps import step_order
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.orders import Jobs, join_orders
from fjsp_pyg.planning.tables.resources import Resources
from fjsp_pyg.planning.tables.routings import Routings
from fjsp_pyg.planning.tables.staff import Staff
from fjsp_pyg.planning.tables.table import Table
from fjsp_pyg.shop.builder import Job


def add_rework(
    table: Table, jobs: dict[str, Job], resources: Resources, staff: Staff, clock: Clock, per_piece: bool
) -> dict[tuple[str, str], str]:
    """A step's number gives its place. Returns the steps' names."""
    if not len(table):
        return {}
    table.require("job"), table.require("operation")
    resources.is_closed = True  # or a slip of the pen would become a machine
    routings = Routings(table, resources, staff, clock, per_piece)
    builder = Jobs(join_orders(None, routings), None, routings, clock)
    for name, extra in builder.build().items():
        routing = routings.by_name[name]
        own = jobs[name].operations if name in jobs else {}
        order = step_order((*own, *extra.operations), False)
        if name not in jobs:
            table.fault(routing.rows[0], f"{quoted(name)} is no order. They are {listed(jobs)}.", "Correct it.")
        elif order is None or [step for step in order if step in own] != list(own):
            problem = f"the rework of {quoted(name)} has no clear place among its steps {listed(own)}."
            table.fault(routing.rows[0], problem, "Give it a number of its own, as 25 comes between 20 and 30.")
        elif "quantity" not in table and any(work.each for _, work in routings.options(routing.rows)):
            table.fault(routing.rows[0], "has a time per piece, but no quantity to rework.", "Add that column.")
        else:
            for operation in extra.operations.values():
                operation.batch = None  # its pieces are some of the order's, and no more of them
            jobs[name].operations = {step: (own | extra.operations)[step] for step in order}
    table.faults.report()
    return builder.step_names()
