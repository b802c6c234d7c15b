# @package data
jobs: 20
machines: 5
max_size: null
