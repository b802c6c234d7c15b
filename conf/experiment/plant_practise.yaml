# @package _global_
# The second stage of the policy for real shops; give it the first as init.
defaults:
  - override /data: plants
  - override /algorithm: group_ppo
  - override /model: relative
  - override /env: plant

objective: [makespan, makespan, tardiness, tardiness, tardiness, tardiness, late_jobs, flow_time]

data:
  jobs: [8, 32]

algorithm:
  instances: 64
  rollouts: 4
  fork: 0.7
  keep: 0.2
  optimiser: soap
  lr: 3e-3
  lr_schedule: constant
  entropy_weight: 0.01

trainer:
  episodes: 800
  validate_every: 50
  select: last
  expects_init: true
