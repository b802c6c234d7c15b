# @package data
jobs: 15
machines: 10
max_size: null
