# @package _global_
# The first stage of the policy for real shops. Its init is the sequential policy, widened to the plant features.
defaults:
  - override /data: plants
  - override /algorithm: imitation
  - override /model: relative
  - override /env: plant

objective: [makespan, makespan, tardiness, tardiness, tardiness, tardiness, late_jobs, flow_time]

data:
  jobs: [8, 30]

algorithm:
  optimiser: soap
  lr: 3e-3

trainer:
  episodes: 100
  validate_every: 25
  select: last
