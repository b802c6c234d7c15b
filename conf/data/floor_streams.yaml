# What the floor policy trains on: many kinds of plant, and long streams of orders.
# sd2.yaml explains the fields. `mixed` adds each rule to half the shops.
kinds:
  plant: 3
  plant+mixed: 1.5
  plant+assembly+changeovers+shifts+lags+transport+due_dates: 1.5
  plant+people+tools: 1
  plant+setters: 0.7
  plant+mixed+setters+outside: 0.5
  plant+mixed+operators+tools: 0.4
  departments: 2
  departments+mixed: 1
  departments+assembly+changeovers+shifts+lags+transport+due_dates: 1.5
  departments+people+tools: 0.6
  departments+setters: 0.5
  job_shop+due_dates: 0.8
  low_flexibility+mixed: 0.4
  varied+mixed: 0.3
  plant+order_stream: 0.8
  plant+steady_stream: 0.8
  plant+mixed+order_stream: 0.6
  plant+assembly+mixed+steady_stream: 0.5
  plant+people+tools+order_stream: 0.4
  plant+mixed+people+outside+step_releases+order_stream: 0.4
  departments+order_stream: 0.5
  departments+steady_stream: 1
  departments+mixed+steady_stream: 0.6
  departments+assembly+changeovers+shifts+lags+transport+due_dates+steady_stream: 1.2
  departments+assembly+mixed+order_stream: 0.8
  departments+setters+steady_stream: 0.4
  stages+mixed+steady_stream: 0.3
  work_centres+mixed+order_stream: 0.1
jobs: [12, 48]
machines: [3, 12]
max_size: null
stream_length: 5
late: 0.1
validation_path: null
validation_count: 200
generator: null
