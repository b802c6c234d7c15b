from .errors import Finding as Finding
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .errors import NoPlanError as NoPlanError
from .experiments.functions import evaluate as evaluate
from .experiments.functions import train as train
from .formats.benchmarks import benchmark as benchmark
from .planning.solve import solve as solve
from .planning.what_if import Comparison as Comparison
from .planning.what_if import what_if as what_if
from .policy.files import load_policy as load_policy
from .policy.policy import Policy as Policy
from .shop.days import Days as Days
from .shop.instance import Instance as Instance
from .shop.instance import generate as generate
from .shop.instance import read as read
from .shop.schedule import Schedule as Schedule
from .shop.schedule import check as check
from .shop.schedule import read_plan as read_plan
from .solvers.simulation import simulate as simulate

__version__: str
