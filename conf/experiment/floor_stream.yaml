# @package _global_
# The seventh stage of the floor policy; give it the sixth as init, widened to all the floor features.
# Orders keep coming for weeks, so a step is judged by its cost to come.
defaults:
  - override /data: floor_streams
  - override /algorithm: group_ppo
  - override /model: floor

seed: 5
objective: [tardiness, tardiness, tardiness, tardiness, tardiness, tardiness, late_jobs, flow_time]

dynamic:
  late_jobs: 0.1
  breakdowns: 1
  spread: 0.22
  share: 0.3

algorithm:
  instances: 48
  redraw_every: 3
  rollouts: 8
  temperature: 2.0
  fork: 0.7
  keep: 0.25
  minibatch: 2560
  optimiser: soap
  lr: 3e-3
  lr_schedule: constant
  entropy_weight: 0.004
  haste: 0.0005
  horizon: 60

trainer:
  episodes: 350
  validate_every: 50
  select: last
  temperature: 1.5
  expects_init: true
