from .attention import MachineAttention as MachineAttention
from .attention import OperationAttention as OperationAttention
from .blocks import NoMessages as NoMessages
from .choice import Choice as Choice
from .config import ModelConfig as ModelConfig
from .counting import MachineCounting as MachineCounting
from .counting import OperationCounting as OperationCounting
from .network import PolicyNetwork as PolicyNetwork
