import pytest
import torch

from fjsp_pyg.training.learner import OPTIMISERS


def remaining_error(optimiser):
    """Of a linear fit whose inputs are strongly correlated, which scaling each weight by itself cannot undo."""
    torch.manual_seed(0)
    rotation = torch.linalg.qr(torch.randn(8, 8)).Q
    inputs, truth = torch.randn(64, 8) * torch.logspace(0, -3, 8) @ rotation, torch.randn(3, 8)
    weight = torch.zeros(3, 8, requires_grad=True)
    stepper = OPTIMISERS[optimiser]([weight], lr=0.05)
    for _ in range(300):
        stepper.zero_grad()
        (inputs @ (weight - truth).T).square().mean().backward()
        stepper.step()
    return float((weight.detach() - truth).norm())


def test_soap_learns_the_weak_directions_that_adam_does_not():
    assert remaining_error("soap") < 0.2 * remaining_error("adam")


@pytest.mark.parametrize("shape", [(), (3,), (3, 1), (1, 2, 4)])
def test_soap_leaves_a_weight_of_any_shape_alone_while_it_has_no_gradient(shape):
    weight = torch.ones(shape, requires_grad=True)
    stepper = OPTIMISERS["soap"]([weight])
    for _ in range(25):
        weight.grad = torch.zeros(shape)
        stepper.step()
    assert (weight == 1).all()
    weight.grad = torch.ones(shape)
    stepper.step()
    assert (weight < 1).all()
