# @package data
jobs: 10
machines: 5
