defaults:
  - _self_
  - data: sd2
  - algorithm: ppo
  - pretrain: null  # or imitation, as a first phase
  - model: daniel
  - env: ${model}
  - optional tuning: ${model}_${algorithm}
  - experiment: null
  - layers: null  # both layers at once, for a sweep; like the next, it comes after the experiment to replace its own
  - size: null
  - override hydra/job_logging: none

seed: 0
objective: makespan  # or tardiness, late_jobs, flow_time, or your own as MODULE.FUNCTION; with a list, each shop draws one
device: cpu        # where gradients, and layers that are not compiled, are computed
resume: false      # carry on from the checkpoint in hydra.run.dir
init: null         # start from this policy, by name or path; it brings its own model and env
transfer: false    # keep this run's model and env instead, and take from init every tensor that fits
allow_code: false  # let the init policy import layers from outside the library
allow: []          # go ahead despite changed_code, mixed_states or unread_settings
provenance: false  # let the policy and W&B record paths, and W&B the host, git, code and packages
arguments: {}      # for your own code, as in +arguments.MODULE.NAME.KEY=VALUE

dynamic:           # train and validate on live days, whose course the policy learns only as they go
  late_jobs: 0     # the share of jobs that arrive without notice
  breakdowns: 0    # how many
  spread: 0        # the standard deviation of an operation's time, as a share of it
  times: null      # or your own distribution, as MODULE.FUNCTION
  share: 1.0       # of the shops; the others go to plan

trainer:
  episodes: 1000
  validate_every: 10  # episodes between validations, each of which also writes a checkpoint
  select: makespan    # keep the policy with the least validation cost (makespan or cost) or gap, the most return, or the last
  temperature: null   # stored in the policy, for sampling plans, with no effect on training; null: init's, or else 1
  threads: null       # null: this job's share of the cores
  progress: true

wandb:
  mode: ${oc.env:WANDB_MODE,offline}  # online needs an API key; or disabled
  project: ${oc.env:WANDB_PROJECT,fjsp-pyg}
  entity: null  # this and the rest: null leaves them to W&B's environment variables
  group: null   # in a sweep, the name of its folder by default
  name: null    # in a sweep, the job's overrides by default
  notes: null
  tags: null

hydra:
  output_subdir: null  # written by the job itself, once it has checked the folder
  run:
    dir: runs/${now:%Y-%m-%d_%H-%M-%S.%f}
  sweep:
    dir: runs/${now:%Y-%m-%d_%H-%M-%S.%f}
  job_logging:
    root: {level: WARNING}
  job:
    name: train
  help:
    app_name: fjsp train
    template: |
      usage: fjsp train [-m] [GROUP=CHOICE]... [KEY=VALUE]...

      Train a policy. With -m, a comma-separated value makes one job of each.

      Groups:
      $APP_CONFIG_GROUPS
      Keys:
      $CONFIG
