"""A first phase of imitation, inside the run that another algorithm finishes."""

import dataclasses
from typing import Any

from fjsp_pyg.errors import InputError, require_number
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.imitation import Imitation


@dataclasses.dataclass(frozen=True)
class PretrainConfig:
    """`conf/pretrain/imitation.yaml` explains each field."""

    share: float
    teacher: str | None
    samples: int
    moves: int
    instances: int
    minibatch: int
    keep: float
    lr: float

    def __post_init__(self) -> None:
        require_number("pretrain.share", self.share, 0, 1, above=True)

    def episodes(self, total: int) -> int:
        """Each phase gets at least one."""
        if total < 2 or self.share == 1:
            raise InputError(
                "pretrain leaves no episode to the algorithm. For imitation alone, use algorithm=imitation."
            )
        return min(max(round(self.share * total), 1), total - 1)

    def before(self, algorithm: Algorithm) -> Imitation:
        """The phases share one optimiser."""
        own = {name: value for name, value in dataclasses.asdict(self).items() if name != "share"}
        shared: dict[str, Any] = {"optimiser": algorithm.optimiser, "max_grad_norm": algorithm.max_grad_norm}
        try:
            return Imitation(name="imitation", redraw_every=1, epochs=1, lr_schedule="linear", **own, **shared)
        except InputError as error:
            raise InputError(str(error).replace("algorithm.", "pretrain.")) from None
