# @package _global_
# The first stage of the floor policy: it copies the search.
defaults:
  - override /data: floor
  - override /algorithm: imitation
  - override /model: floor
  - override /env: floor_short

objective: [tardiness, tardiness, tardiness, tardiness, tardiness, tardiness, late_jobs, flow_time]

data:
  jobs: [12, 36]

algorithm:
  optimiser: soap
  lr: 4e-3

trainer:
  episodes: 60
  validate_every: 20
  select: last
