# The DANIEL paper's text, in the three places where the published weights differ from it.
defaults:
  - daniel
  - _self_

machine_features: [actions, waiting_operations, least_time, mean_time, idle, time_left, free, busy]
pair_features:
  [time, to_operation, to_machine_candidates, to_unscheduled, to_machine_unscheduled, to_actions, to_job_work, waits]
competition: eligible
