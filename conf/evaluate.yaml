defaults:
  - _self_
  - preset: null
  - override hydra/job_logging: none

sets: ["sd2:10x5"]  # benchmarks by name, folders, files, KIND:JOBSxMACHINES or MODULE.GENERATOR:JOBSxMACHINES; {LABEL: PLACE} names one
count: 100          # instances in a generated set
objective: makespan # or tardiness, late_jobs, flow_time, or your own as MODULE.FUNCTION
limit: null         # use only the first so many instances of each set

# A name, your own MODULE.FUNCTION, or {method: M, label: L, policy: P, samples: N, time_limit: S, hint: true, runs: N} with any of those keys.
methods: [mwkr, policy]
policies: [auto]     # for methods given by name: bundled names, files, or folders of runs; auto is the one that solve picks
samples: null        # for policy, beam and distinct given by name
time_limit: null     # for search, cpsat and ga given by name

reference: null               # a CSV table with the columns file and reference_column; null: the best known, or a lower bound
reference_column: best_known
quoted: {}                    # published means to show, by label: one for each set
baseline: null                # the row that the others are tested against; or the quoted label that gaps refer to

dynamic:              # days that do not go to plan; every method meets the same ones
  late_jobs: 0        # the share of jobs that arrive without notice
  breakdowns: 0       # how many
  spread: 0           # the standard deviation of an operation's time, as a share of it
  times: null         # or your own distribution, as MODULE.FUNCTION
  days: 1             # for each shop; from 19 up, the tables also give the 95th percentile
  live: null          # true: rules and greedy policies dispatch step by step; false: they plan; null: true if times vary
  replan_every: null  # a method that plans also does so again whenever so many operations have ended

root: null         # a clone of github.com/wrqccc/FJSP-DRL to take the paper's sets from; null: fetch them
seed: 0
threads: null      # null: all cores
device: cpu        # for layers that are not compiled
allow_code: false  # let policies import layers from outside the library
allow: []          # go ahead despite seen_shops or changed_code; the tables then say so
force: false       # replace tables that were edited by hand
provenance: false  # let W&B record paths, the host, git, code and packages
arguments: {}      # for your own code, as in +arguments.MODULE.NAME.KEY=VALUE
progress: true

wandb:  # as in train.yaml; a run gets the tables
  mode: disabled
  project: ${oc.env:WANDB_PROJECT,fjsp-pyg}
  entity: null
  group: null
  name: null
  notes: null
  tags: null

hydra:
  output_subdir: null  # written by the job itself, once it has checked its input
  run:
    dir: results/${now:%Y-%m-%d_%H-%M-%S.%f}
  sweep:
    dir: results/${now:%Y-%m-%d_%H-%M-%S.%f}
  job_logging:
    root: {level: WARNING}
  job:
    name: evaluate
  help:
    app_name: fjsp evaluate
    template: |
      usage: fjsp evaluate [-m] [preset=NAME] [KEY=VALUE]...

      Compare methods on sets of shops. Run it again with the same hydra.run.dir to carry on.

      Presets: training_sizes, larger_sizes, benchmarks, dynamic

      Keys:
      $CONFIG
