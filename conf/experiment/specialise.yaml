# @package _global_
# Fine-tuning with SOAP, and a baseline from rollouts of the same shop.
defaults:
  - finetune
  - _self_

algorithm:
  instances: 80
  rollouts: 4
  fork: 0.7
  keep: 0.22
  optimiser: soap
  lr: 2.5e-3
  entropy_weight: 0.005
