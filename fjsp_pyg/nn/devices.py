"""The `device` setting."""

import torch

from fjsp_pyg.errors import InputError, quoted


def find_device(name: str) -> torch.device:
    """A device that can compute here."""
    try:
        torch.zeros(1, device=name).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = quoted(error)
        raise InputError(f"device is {quoted(name)}, which torch cannot use here: {cause}. Try device=cpu.") from None
    return torch.device(name)
