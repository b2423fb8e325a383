# Rain thickens over the gateway in use until it is lost, and a ground link suffers too.
format: istn-scenario
version: 1
name: A storm
faults:
  - {at: 0s, kind: rain-fade, target: busiest, loss: 10%, duration: 4s}
  - {at: 2s, kind: link-degrade, target: busiest, loss: 1%, delay: 15ms, jitter: 3ms, duration: 8s}
  - {at: 4s, kind: gateway-down, target: busiest, duration: 6s}
