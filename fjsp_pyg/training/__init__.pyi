from .algorithm import Algorithm as Algorithm
from .learner import Learner as Learner
from .rollouts import Chunk as Chunk
from .rollouts import Rollouts as Rollouts
from .rollouts import Trajectories as Trajectories
