# What the published DANIEL weights expect.
features: daniel          # the family: daniel, relative, priced, contested, routes, plant, floor or hgnn
operation_features: null  # the names to use, in order; null: the family's usual ones
machine_features: null
pair_features: null
without: []               # features to leave out, such as [pair.waits]
actions: non_delay        # or active, which may leave a machine idle for a better match
dispatch: one             # action for each pass of the network; or many: every machine takes an action or waits
reward: least_bound       # the estimate whose fall is rewarded: least_bound, mean_bound, makespan or MODULE.FUNCTION
window: null              # only this many next operations of a job are nodes
chain: both               # an operation hears both its neighbours, or only its successor
rivals: unscheduled       # machines compete if they share an unscheduled operation, or only if they share actions
competition: actions      # c_kq sums operations with an action on both machines, or with one that are eligible on both
may_use: false            # add edges from operations to the machines that they are likely to use
max_jobs: null            # in a larger shop, see only the most promising jobs
max_options: null         # and only the least wasteful actions of each
reach: null               # for the floor features: offer only what can begin within so many mean times of the first end
own_operation_features: []  # your own, each as MODULE.FUNCTION
own_machine_features: []
own_pair_features: []
own_edges: []               # your own edge types, with their features
