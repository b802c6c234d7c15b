# @package _global_
# Operations hear each other and their machines, but machines hear nothing.
defaults:
  - override /model/operation_layer: counting
  - override /model/machine_layer: none
