# Format version 1. Never edit this file: every later release has to read it as it is.
format: istn-scenario
version: 1
name: Busy, then dark
faults:
  - {at: 0s, kind: flash-crowd, target: busiest, rate: 30, duration: 1s}
  - {at: 500ms, kind: link-congest, target: [a, b], rate: 1, duration: 1s}
  - {at: 2s, kind: node-down, target: c, duration: 1s}
