# What the policy for real shops sees: the priced features, and more for the rules and the objective.
defaults:
  - priced
  - _self_

features: plant
max_jobs: 20  # in a shop with more, a state shows the jobs that wait for the machine which is free next
