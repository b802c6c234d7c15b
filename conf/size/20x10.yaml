# @package data
jobs: 20
machines: 10
