# PPO with a critic, as in the DANIEL paper.
name: ppo               # or your own, as MODULE.CLASS
instances: 20          # rolled out once in each episode
redraw_every: 20       # episodes
epochs: 4
minibatch: 1024        # steps; an epoch is split into equal parts of about this size
optimiser: adam        # or soap
lr: 3e-4
lr_schedule: constant  # or linear, which falls to zero
max_grad_norm: null
advantage: gae         # or returns: standardised within a trajectory, minus the value
gamma: 1.0
gae_lambda: 0.98
clip: 0.2
value_weight: 0.5
entropy_weight: 0.01
