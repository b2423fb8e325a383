# For --topo Agis -k 3 -m 4: a link goes silent, and then a controller's site loses power.
format: istn-scenario
version: 1
name: Trouble on the east coast
faults:
  - at: 0s
    kind: link-blackhole
    target: [New York, Philadelphia]
    duration: 10s
  - at: 4s
    kind: node-down
    target: New York
    duration: 4s
