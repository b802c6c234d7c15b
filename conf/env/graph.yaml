# Raw features only: none sums a machine's queue or compares jobs. The weight of a may_use edge is the twelfth.
defaults:
  - relative
  - _self_

operation_features: [least_time, rigidity, is_next, start, work_left]
machine_features: [free]
pair_features: [time, excess, start, end_over_best, idle_caused]
dispatch: many
window: null
chain: both
max_options: 4
