"""The Mininet testbed. Programs use it through `istn.deploy`.

A placement becomes a `plan`. Inside a `sandbox`, the `network` is built from that plan and takes
`faults`. The probes in `measure` record a trace, and `analysis` turns it into figures.
"""
