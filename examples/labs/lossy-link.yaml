# For lab 2, on Abilene: one real failure, and then a bad link between two healthy controllers.
format: istn-scenario
version: 1
name: A frozen controller, and a lossy link
faults:
  - {at: 0s, kind: controller-freeze, target: Atlanta, duration: 1s}
  # Three frames in ten is lost, at random.
  - {at: 2s, kind: link-degrade, target: [Atlanta, Indianapolis], loss: 30%, duration: 1s}
  # Then all are lost for a moment, as on a radio link.
  - {at: 5s, kind: link-blackhole, target: [Atlanta, Indianapolis], duration: 150ms}
