"""The networks, in PyG."""

from fjsp_pyg.inference.config import ModelConfig
from fjsp_pyg.nn.attention import MachineAttention, OperationAttention
from fjsp_pyg.nn.blocks import NoMessages
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.nn.network import PolicyNetwork

__all__ = ["Choice", "MachineAttention", "ModelConfig", "NoMessages", "OperationAttention", "PolicyNetwork"]
