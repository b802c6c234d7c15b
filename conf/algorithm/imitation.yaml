# Imitation of the tabu search. ppo.yaml explains the shared fields.
name: imitation
instances: 64
redraw_every: 1
epochs: 1
minibatch: 384
optimiser: adam
lr: 2e-3
lr_schedule: linear
max_grad_norm: 1.0
moves: 3000  # of the search, from the policy's greedy schedule
keep: 0.7    # the share of steps to learn from
