"""`fjsp what-if`."""

from argparse import Namespace
from typing import Any

from fjsp_pyg.cli.options import reading_of, shop_and_plan
from fjsp_pyg.formats.files import check_writable
from fjsp_pyg.formats.json_text import one_line
from fjsp_pyg.formats.own_outputs import require_replaceable
from fjsp_pyg.planning.instances import read
from fjsp_pyg.planning.reports.outputs import CHART_SUFFIXES, PLAN_SUFFIXES, suffix_of, write_schedule
from fjsp_pyg.shop.instance import public


def main(options: Namespace) -> int:
    for path in options.out:
        suffix_of(path, PLAN_SUFFIXES + CHART_SUFFIXES)
    check_writable(options.out, filter(None, (options.shop, options.changed, options.old_plan, options.mapping)))
    require_replaceable(options.out, "plan", options.force)
    shops = []
    old_plan: Any = None
    for path in (options.shop, options.changed):
        if options.old_plan is None:
            shop = read(path, reading_of(options), options.mapping)
        else:
            shop, old_plan = shop_and_plan(Namespace(**vars(options) | {"shop": path}), options.old_plan)
        shops.append(public(shop))

    from fjsp_pyg.engine.jit.compile import announcing_compilation
    from fjsp_pyg.planning.what_if import what_if

    chosen = {name: getattr(options, name) for name in ("now", "objective", "time_limit", "seeds", "threads")}
    with announcing_compilation():
        comparison = what_if(*shops, from_plan=old_plan, **chosen)
    write_schedule(comparison.best[1], options.out, force=options.force)
    print(one_line(comparison.figures(), ascii_only=True) if options.json else comparison)
    return 0
