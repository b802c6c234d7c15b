# Shops with the rules of real ones. sd2.yaml explains the fields. `mixed` adds each rule to half the shops.
kinds:
  plant+mixed: 5
  plant: 2
  plant+assembly+changeovers+shifts+lags+transport+due_dates: 1
  job_shop+due_dates: 2.5
  low_flexibility+changeovers: 1.2
  low_flexibility+mixed: 1.2
  equal_times+mixed: 0.6
  sd2+assembly: 0.8
  varied+assembly: 0.8
  varied+mixed: 1.2
  stages+mixed: 0.6
  work_centres+mixed: 0.6
  bottleneck+mixed: 0.4
  uneven_jobs+assembly: 0.4
jobs: [8, 44]
machines: [4, 11]
max_size: null
stream_length: 1
late: 0.1
validation_path: null
validation_count: 400
generator: null
