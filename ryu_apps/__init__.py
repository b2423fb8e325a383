"""What runs inside a controller process.

`fork_server` starts one, and `controller` assembles it from a `config`. `coordinator` makes its
decisions, with no socket or clock; `adapter` is the Ryu app that ties it to the switches. One
thread, `loop`, runs both, and `rest` shows their state.

The package imports none of the project's others and needs nothing but its `framework`, because it
also runs in Ryu's own environment.
"""
