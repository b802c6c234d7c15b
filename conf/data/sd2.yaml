kinds: {sd2: 1}        # generators, with how often each is drawn
jobs: 10               # a number, or [least, most]
machines: 5            # the same
max_size: null         # draw again where jobs times machines is more
stream_length: 1       # a kind with a stream of orders gets up to so many times the jobs
late: 0.0              # the share of shops in which some jobs and machines become ready late
validation_path: null  # a folder of instances to validate on; null: generated ones, the same for every seed
validation_count: 100  # how many to generate
generator: null        # your own in place of the kinds, as MODULE.FUNCTION
