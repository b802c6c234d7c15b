# sd2.yaml explains the fields.
kinds: {sd1: 1}
jobs: 10
machines: 5
max_size: null
stream_length: 1
late: 0.0
validation_path: null
validation_count: 100
generator: null
