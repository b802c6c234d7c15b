"""A trained dispatcher."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.errors import InputError, require_choice, require_number
from fjsp_pyg.fast.checked import edited_digest, why_unchecked
from fjsp_pyg.fast.packing import Packed, pack_weights
from fjsp_pyg.fast.shapes import can_compile, weight_shapes
from fjsp_pyg.formats.files import as_path
from fjsp_pyg.formats.tensors import save_tensors
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.user_code import is_import_path

if TYPE_CHECKING:
    from fjsp_pyg.nn.network import PolicyNetwork

POLICY_VERSION = 1


def check_fit(model: ModelConfig, env: EnvConfig) -> None:
    """Refuse a network that needs something which the environment does not give it."""
    if (model.architecture == "hgnn") != (env.features == "hgnn") and not is_import_path(model.architecture):
        raise InputError("model=hgnn and env=hgnn only work with each other: model.architecture must fit env.features.")
    if model.exchange and not env.may_use:
        raise InputError("model.exchange passes messages along the may_use edges. Set env.may_use=true.")
    if model.counts and not (env.may_use and model.self_term):
        raise InputError(
            "The counting layers need env.may_use=true and model.self_term=true. Set those, or use experiment=graph."
        )
    for name, weight in (model.prior or {}).items():
        if weight:
            require_choice(
                "A feature that has a weight in model.prior, and so needs to be in env.pair_features,",
                name,
                env.names("pair"),
            )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """Weights, with the network and the environment that they belong to. Get one from `fjsp_pyg.load_policy`.

    Attributes:
        model: The shape of the network.
        env: What it sees and may do.
        weights: Float32 arrays, by their names in the network's state dict.
        training: How it came to be.
        temperature: Divides the logits when sampling plans.
        name: For tables and messages.
        altered: The network that it came from, if that is a subclass or has a hook or a changed part.

    Raises:
        InputError: If the weights do not fit the model, or the model does not fit the environment.
    """

    model: ModelConfig
    env: EnvConfig
    weights: Mapping[str, np.ndarray]
    training: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    temperature: float = 1.0
    name: str = "policy"
    altered: PolicyNetwork | None = None

    def __post_init__(self) -> None:
        check_fit(self.model, self.env)
        require_number("temperature", self.temperature, 0, above=True)
        for key, weight in self.weights.items():
            if weight.dtype != np.float32 or not np.isfinite(weight).all():
                raise InputError(f"the weights {key} are not finite float32 numbers.")
        if self.compiled:
            self._require_shapes(weight_shapes(self.model, self.env))

    def _require_shapes(self, expected: Mapping[str, tuple[int, ...]]) -> None:
        for key in sorted({*expected, *self.weights}):
            if key not in self.weights or self.weights[key].shape != expected.get(key):
                raise InputError(f"the weights {key} are missing, surplus or of the wrong shape for the model.")

    @property
    def compiled(self) -> bool:
        """Whether the compiled rollout can run this network. Any other runs through PyG."""
        return can_compile(self.model, self.env) and self.altered is None and not why_unchecked()

    @property
    def foreign_code(self) -> list[str]:
        """What the policy would import from outside the library."""
        return [*self.model.foreign_layers, *self.env.own_code, *filter(is_import_path, [self.env.reward])]

    @cached_property
    def packed(self) -> Packed:
        return pack_weights(self.model, self.env, self.weights)

    def network(self, device: str = "cpu") -> PolicyNetwork:
        """The policy as a PyG module.

        Args:
            device: Where to put it.

        Returns:
            A new network with these weights, in evaluation mode.

        Raises:
            InputError: If a layer of the user's cannot be imported, or no longer fits the weights.
        """
        import torch

        from fjsp_pyg.nn.network import PolicyNetwork
        from fjsp_pyg.nn.outline import with_same_hooks

        with torch.random.fork_rng(devices=[]):  # the initial weights are thrown away, so they must cost no randomness
            network = PolicyNetwork(self.model, self.env) if self.altered is None else with_same_hooks(self.altered)
        self._require_shapes({key: tuple(tensor.shape) for key, tensor in network.state_dict().items()})
        network.load_state_dict({key: torch.tensor(weight) for key, weight in self.weights.items()})
        return network.to(device).eval()

    def fits_in_a_file(self) -> bool:
        """A file holds the weights and the configs, so those alone must give the same probabilities."""
        if self.altered is None:
            return True
        try:
            stored = dataclasses.replace(self, altered=None).network()
        except InputError:
            return False
        states = stored.sample_states(1)
        return self.network().try_out(states).allclose(stored.try_out(states), atol=1e-6)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the policy.

        Args:
            path: Ends in `.safetensors`.

        Raises:
            InputError: If the file cannot be written, or would not give the same plans.
        """
        if as_path(path).suffix.lower() != ".safetensors":
            raise InputError(f"{path}: the name of a policy file must end in .safetensors.")
        if not self.fits_in_a_file():
            raise InputError(
                f"{path}: a file cannot keep what a subclass, a hook or a changed part does to this network. "
                "Name your own part as a layer, as model.actor or as model.architecture."
            )
        edited = {"layers": digest} if (digest := edited_digest()) and "library" not in self.training else {}
        fields = {
            "model": dataclasses.asdict(self.model),
            "env": dataclasses.asdict(self.env),
            "training": dict(self.training) | edited,
            "temperature": self.temperature,
        }
        save_tensors(path, "policy", POLICY_VERSION, self.weights, fields)

    def __repr__(self) -> str:
        return f"<Policy {self.name}: {sum(weight.size for weight in self.weights.values()):,} parameters>"
