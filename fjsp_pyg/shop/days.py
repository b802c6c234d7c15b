"""The public result of a simulation."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from fjsp_pyg.shop.days_data import DaysData

if TYPE_CHECKING:
    import pandas


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Days(DaysData):
    """How a plan fared on drawn days. `fjsp_pyg.simulate` makes one."""

    @property
    def jobs(self) -> pandas.DataFrame:
        """A row for each `job`, with the share of the runs on which it is `on_time`.

        `end_p50` and `end_p90` are the times or dates by which it has ended on half the runs, and on nine in ten.
        """
        import pandas

        from fjsp_pyg.planning.reports.handouts import chances

        header, *rows = chances(self)
        frame = pandas.DataFrame(rows, columns=header)
        return frame if self.problem.instance.dates else frame.astype(dict.fromkeys(header[2:], float))
