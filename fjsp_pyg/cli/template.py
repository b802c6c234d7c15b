"""`fjsp template`."""

from argparse import Namespace
from pathlib import Path

from fjsp_pyg.formats.own_outputs import write_outputs
from fjsp_pyg.planning.reports.outputs import suffix_of
from fjsp_pyg.planning.template import template


def main(options: Namespace) -> int:
    suffix_of(options.out, [".xlsx"])
    write_outputs({Path(options.out): template()}, "template", options.force)
    print(
        f"Wrote {options.out}. Put your own rows in place of the examples, and delete the sheets that you do not need."
    )
    return 0
