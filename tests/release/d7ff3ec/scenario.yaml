# Format version 1. Never edit this file: every later release has to read it as it is.
format: istn-scenario
version: 1
name: Two at once
duration: 0.2min
faults:
  - {at: 1500ms, kind: link-degrade, target: [A, B], loss: 2%, delay: 10ms, jitter: 1}
  - at: 0
    kind: controller-crash
    target: busiest
    duration: 3s
  - {at: 2, kind: partition, target: "F,G", duration: 1.5}
