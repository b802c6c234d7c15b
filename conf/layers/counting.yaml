# @package _global_
# The layers that sum and take maxima.
defaults:
  - override /model/operation_layer: counting
  - override /model/machine_layer: counting
