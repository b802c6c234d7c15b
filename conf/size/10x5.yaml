# @package data
jobs: 10
machines: 5
max_size: null
