# What the policy for due dates sees: today's work, with a forecast of the next days through the shifts and the people.
defaults:
  - relative
  - _self_

features: floor
dispatch: many
reach: 0.5
window: 2
max_options: 4
