# Classic shops of 13 kinds. sd2.yaml explains the fields.
kinds:
  sd1: 3
  sd2: 6
  job_shop: 0.5
  low_flexibility: 3
  equal_times: 3
  full_flexibility: 0.5
  stages: 0.7
  work_centres: 0.5
  bottleneck: 1.2
  varied: 1.2
  repeated_operations: 0.8
  uneven_jobs: 0.5
  long_tail: 0.5
jobs: [7, 24]
machines: [4, 12]
max_size: null
stream_length: 1
late: 0.1
validation_path: null
validation_count: 400
generator: null
