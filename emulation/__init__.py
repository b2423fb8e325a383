"""The Mininet testbed.

`planner` turns a placement into a `plan`, without root. `remote` starts a `sandbox`, in which an
agent builds the `network` from `nodes`, `wires` and `daemons`, applies `faults`, and runs what is
in `measure`. Programs use all this through `istn.deploy`.
"""

__all__: list[str] = []
