# @package data
jobs: 15
machines: 10
