# @package _global_
# No messages at all.
defaults:
  - override /model/operation_layer: none
  - override /model/machine_layer: none
