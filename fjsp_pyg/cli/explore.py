"""`fjsp explore`."""

from argparse import Namespace
from pathlib import Path

from fjsp_pyg.cli.options import reading_of
from fjsp_pyg.formats.files import check_writable
from fjsp_pyg.formats.own_outputs import require_replaceable, write_outputs
from fjsp_pyg.planning.instances import read
from fjsp_pyg.planning.reports.outputs import suffix_of
from fjsp_pyg.shop.instance import public


def main(options: Namespace) -> int:
    suffix_of(options.out, [".html"])
    check_writable([options.out], filter(None, (options.shop, options.mapping, options.policy, options.against)))
    require_replaceable([options.out], "page of an episode", options.force)
    shop = public(read(options.shop, reading_of(options), options.mapping))

    # torch loads only now, so that bad input is refused at once.
    from fjsp_pyg.engine.jit.compile import announcing_compilation
    from fjsp_pyg.policy.files import load_policy
    from fjsp_pyg.viz.explorer.episode import explore

    trust = {"allow_code": options.allow_code, "allow_changed_code": options.allow_changed_code}
    policy, against = (name and load_policy(name, **trust) for name in (options.policy, options.against))
    with announcing_compilation():
        found = explore(
            shop, policy, against=against, objective=options.objective, costs=options.costs, first=options.first
        )
    write_outputs({Path(options.out): found.page.encode()}, "page of an episode", options.force)
    print(found.title, f"Wrote {options.out}", sep="\n")
    return 0
