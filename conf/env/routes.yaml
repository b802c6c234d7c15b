# The contested features, and what awaits each job on the rest of its route.
defaults:
  - contested
  - _self_

features: routes
