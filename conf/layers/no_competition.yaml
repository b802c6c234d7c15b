# @package _global_
# The counting layers without c_kq.
defaults:
  - override /model/operation_layer: counting
  - override /model/machine_layer: counting_no_competition
