from .api.days import Days as Days
from .api.instance import Instance as Instance
from .api.instance import generate as generate
from .api.instance import read as read
from .api.schedule import Schedule as Schedule
from .api.schedule import check as check
from .api.schedule import read_plan as read_plan
from .errors import Finding as Finding
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .errors import NoPlanError as NoPlanError
from .experiments.functions import evaluate as evaluate
from .experiments.functions import train as train
from .policy.files import load_policy as load_policy
from .policy.policy import Policy as Policy
from .solvers.simulation import simulate as simulate
from .solvers.solve import solve as solve

__version__: str
