# @package _global_
# The first stage of the sequential policy.
defaults:
  - override /data: mix
  - override /algorithm: imitation
  - override /model: relative
  - override /env: priced

data:
  kinds: {sd1: 7, sd2: 8, low_flexibility: 3.5, equal_times: 4}
  jobs: [7, 16]
  machines: [4, 10]

algorithm:
  optimiser: soap
  lr: 5e-3

trainer:
  episodes: 100
  validate_every: 50
  select: last  # the rate falls to zero, so the last weights are the settled ones
