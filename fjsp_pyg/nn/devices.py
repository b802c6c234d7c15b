"""The `device` setting."""

import os

import torch

from fjsp_pyg.errors import InputError, quoted


def find_device(name: str) -> torch.device:
    """A device that can compute here. Under `torchrun`, plain `cuda` gives a node's processes its GPUs in turn."""
    if name == "cuda" and "LOCAL_RANK" in os.environ and torch.cuda.device_count():
        name = f"cuda:{int(os.environ['LOCAL_RANK']) % torch.cuda.device_count()}"
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = quoted(error)
        raise InputError(f"device is {quoted(name)}, which torch cannot use here: {cause}. Try device=cpu.") from None
    return torch.device(name)
