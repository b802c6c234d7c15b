# @package _global_
# For plants with due dates. It copies the search, and then practises on plants, long streams of orders and live days.
defaults:
  - override /data: floor_streams
  - override /algorithm: group_ppo
  - override /pretrain: imitation
  - override /model: floor

objective: [tardiness, tardiness, tardiness, tardiness, tardiness, tardiness, late_jobs, flow_time]

data:
  jobs: [10, 32]
  machines: [3, 10]
  stream_length: 3

dynamic:
  late_jobs: 0.1
  breakdowns: 1
  spread: 0.22
  share: 0.2

pretrain:
  share: 0.08

algorithm:
  instances: 48
  redraw_every: 3
  rollouts: 6
  fork: 0.7
  keep: 0.25
  minibatch: 768
  optimiser: soap
  lr: 3.5e-3
  entropy_weight: 0.004
  haste: 0.001
  horizon: 40

trainer:
  episodes: 450
  validate_every: 50
  select: last
