# PPO whose baseline is the mean makespan of an instance's rollouts. ppo.yaml explains the shared fields.
name: group_ppo
instances: 24
redraw_every: 1
epochs: 1
minibatch: 1024
optimiser: adam
lr: 5e-4
lr_schedule: linear
max_grad_norm: 1.0
rollouts: 8       # of each instance
temperature: 1.0  # of the rollouts; above 1, a policy that has grown too sure explores again
fork: 0.0         # the share of instances whose rollouts take the same steps up to a random point
keep: 0.15        # the share of steps to learn from, drawn by the likely size of their gradient
clip: 0.2
entropy_weight: 0.0005
haste: 0.0        # with env.dispatch=many: a bonus for each machine that takes work, which saves passes
horizon: null     # judge a step by its cost to come, in which later orders fade over so many mean operation times
