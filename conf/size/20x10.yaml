# @package data
jobs: 20
machines: 10
max_size: null
