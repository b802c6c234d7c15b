# @package _global_
# For comparing layers: with only raw features, the layers have to find the rest.
# It copies a teacher, and then practises.
defaults:
  - override /data: wide
  - override /algorithm: group_ppo
  - override /pretrain: imitation
  - override /model: graph

data:
  jobs: [6, 24]
  machines: [4, 15]
  max_size: 160
  validation_count: 200

pretrain:
  share: 0.7
  teacher: job_shop
  moves: 0
  minibatch: 160
  lr: 7e-3

algorithm:
  instances: 40
  rollouts: 4
  fork: 0.7
  keep: 0.3
  minibatch: 512
  optimiser: soap
  lr: 1e-3
  entropy_weight: 0.0005
  haste: 0.0005

trainer:
  episodes: 1500
  validate_every: 50
  select: last
  temperature: 1.5
