# @package _global_
# The paper's two attentions.
defaults:
  - override /model/operation_layer: attention
  - override /model/machine_layer: attention
