# @package _global_
# The second stage of the floor policy; give it the first as init.
defaults:
  - override /data: floor
  - override /algorithm: group_ppo
  - override /model: floor
  - override /env: floor_short

objective: [tardiness, tardiness, tardiness, tardiness, tardiness, tardiness, late_jobs, flow_time]

data:
  jobs: [14, 48]

algorithm:
  instances: 48
  redraw_every: 2
  rollouts: 8
  fork: 0.7
  keep: 0.25
  minibatch: 1024
  optimiser: soap
  lr: 3e-3
  lr_schedule: constant
  entropy_weight: 0.005

trainer:
  episodes: 125
  validate_every: 25
  select: last
  expects_init: true
