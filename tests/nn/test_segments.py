import os

import pytest
import torch

from fjsp_pyg.nn import segments

INDEX = torch.tensor([3, 0, 0, 3, 3, 1])  # group 2 is empty
REDUCTIONS = {"segment_sum": torch.sum, "segment_mean": torch.mean, "segment_max": torch.amax}
NORMALISATIONS = {"segment_softmax": torch.softmax, "segment_log_softmax": torch.log_softmax}


def value_and_gradient(function):
    values = torch.randn(6, 2, generator=torch.Generator().manual_seed(0)) * torch.tensor([1, 200])
    values[1] = values[2]  # a tie
    out = function(values.requires_grad_())
    return out, torch.autograd.grad((out * torch.arange(out.numel()).view_as(out)).sum(), values)[0]


def by_definition(name, values):
    if name in REDUCTIONS:
        return torch.stack([REDUCTIONS[name](values[k == INDEX], 0) if k != 2 else torch.zeros(2) for k in range(4)])
    parts = [NORMALISATIONS[name](values[k == INDEX], 0) for k in range(4)]
    return torch.cat(parts)[INDEX.argsort(stable=True).argsort()]


@pytest.mark.parametrize("name", REDUCTIONS | NORMALISATIONS)
@pytest.mark.parametrize("library", ["torch", "torch_scatter"])
def test_either_library_gives_the_values_and_gradients_of_the_definition(name, library, monkeypatch):
    if library == "torch":
        monkeypatch.setattr(segments, "torch_scatter", None)
    elif segments.torch_scatter is None:
        (pytest.fail if os.environ.get("FJSP_EXPECT_SCATTER") else pytest.skip)("torch-scatter is not installed")
    found = value_and_gradient(lambda values: getattr(segments, name)(values, INDEX, 4))
    torch.testing.assert_close(found, value_and_gradient(lambda values: by_definition(name, values)))
