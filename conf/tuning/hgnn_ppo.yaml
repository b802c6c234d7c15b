# @package _global_
# The PPO settings of Song et al. (2023). They apply by themselves to model=hgnn with algorithm=ppo.
algorithm:
  lr: 2e-4
  epochs: 3
  minibatch: 512
  advantage: returns
