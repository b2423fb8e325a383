# A link is cut while the busiest controller is down. It suits any network with -m 2 or more.
format: istn-scenario
version: 1
name: A crash, then a cut
faults:
  - at: 0s
    kind: controller-crash
    target: busiest
    duration: 5s
  - at: 2s
    kind: link-down
    target: busiest
    duration: 4s
