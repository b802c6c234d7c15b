# Plants with due dates, and short streams of orders. sd2.yaml explains the fields. `mixed` adds each rule to half the shops.
kinds:
  plant: 3
  plant+mixed: 2.5
  plant+order_stream: 3.5
  plant+mixed+order_stream: 2
  plant+assembly+changeovers+shifts+lags+transport+due_dates: 1
  plant+assembly+changeovers+shifts+lags+transport+due_dates+order_stream: 1.5
  plant+assembly+mixed+order_stream: 1
  plant+people+tools: 1
  plant+people+tools+order_stream: 1
  plant+setters+order_stream: 1
  plant+mixed+setters+outside: 0.8
  plant+mixed+people+outside+step_releases+order_stream: 0.8
  plant+mixed+operators+tools: 0.5
  job_shop+due_dates: 0.6
  low_flexibility+mixed: 0.5
  varied+mixed: 0.3
  stages+mixed+order_stream: 0.4
  work_centres+mixed+order_stream: 0.3
jobs: [14, 60]
machines: [4, 14]
max_size: null
stream_length: 1
late: 0.1
validation_path: null
validation_count: 200
generator: null
