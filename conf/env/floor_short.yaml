# The floor features without those for whole products, coming weeks and live days. The first stages train on these.
defaults:
  - floor
  - _self_

without: [operation.product_work, operation.product_spare, operation.inflow, machine.inflow, machine.changeovers_waiting,
  machine.is_live, pair.product_index_behind_best, pair.family_size, pair.changeover_per_job, pair.inflow_waste]
