"""SOAP (Vyas et al., 2024): Adam in the eigenvectors of each weight matrix's gradient covariances.

Written here because checkpoints hold no pickles, so the whole state has to be named tensors.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.9, 0.99
_ROTATE_EVERY = 20
_WARM_UP = 40  # steps; the first eigenvectors come from too few gradients to trust


def _eigenvectors(covariance: Tensor) -> Tensor:
    """On the CPU, since not every device has float64."""
    return torch.linalg.eigh(covariance.cpu().double()).eigenvectors.to(covariance.dtype).to(covariance.device)


def _fresh_state(gradient: Tensor) -> dict[str, Tensor]:
    state = {"step": torch.zeros(()), "exp_avg": torch.zeros_like(gradient), "exp_avg_sq": torch.zeros_like(gradient)}
    for side, size in zip(("row", "column"), gradient.shape):
        state[f"{side}_covariance"] = gradient.new_zeros(size, size)
        state[f"{side}_basis"] = gradient.new_ones(size).diag()
    return state


def _direction(state: dict[str, Tensor], gradient: Tensor) -> Tensor:
    step = int(state["step"].add_(1))
    state["row_covariance"].lerp_(gradient @ gradient.T, 1 - _MEMORY)
    state["column_covariance"].lerp_(gradient.T @ gradient, 1 - _MEMORY)
    rows, columns = state["row_basis"], state["column_basis"]
    if step % _ROTATE_EVERY == 1:
        new_rows, new_columns = _eigenvectors(state["row_covariance"]), _eigenvectors(state["column_covariance"])
        # Variances move to the new axes by the squared cosines between them and the old.
        state["exp_avg_sq"] = (new_rows.T @ rows).square() @ state["exp_avg_sq"] @ (columns.T @ new_columns).square()
        rows.copy_(new_rows)
        columns.copy_(new_columns)
    mean = rows.T @ state["exp_avg"].lerp_(gradient, 1 - _MOMENTUM) @ columns / (1 - _MOMENTUM**step)
    square = state["exp_avg_sq"].lerp_((rows.T @ gradient @ columns).square(), 1 - _MEMORY) / (1 - _MEMORY**step)
    return rows @ (mean / (square.sqrt() + 1e-8)) @ columns.T * min(1, step / _WARM_UP)


class SOAP(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], lr: float = 1e-3) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                gradient = parameter.grad.reshape(len(parameter) if parameter.dim() > 1 else 1, -1)
                if not self.state[parameter]:
                    self.state[parameter] = _fresh_state(gradient)
                parameter.sub_(_direction(self.state[parameter], gradient).view_as(parameter), alpha=group["lr"])
