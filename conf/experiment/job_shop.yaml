# @package _global_
# For classic job shops, in which each operation has one machine.
defaults:
  - default
  - _self_

data:
  kinds: {job_shop: 120}
  jobs: [8, 24]
  machines: [6, 16]
  max_size: 200

algorithm:
  instances: 32
  haste: 0.002

trainer:
  episodes: 700
