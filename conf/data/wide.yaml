# What the default policy trains on. sd2.yaml explains the fields.
kinds:
  sd1: 5
  sd2: 7
  job_shop: 7
  low_flexibility: 2.5
  equal_times: 3
  full_flexibility: 0.4
  stages: 0.6
  work_centres: 0.8
  bottleneck: 0.8
  varied: 0.8
  repeated_operations: 0.6
  uneven_jobs: 0.4
  long_tail: 0.4
  shared_routes: 1.2
  short_times: 1.5
jobs: [6, 26]
machines: [4, 20]
max_size: 240
stream_length: 1
late: 0.07
validation_path: null
validation_count: 400
generator: null
