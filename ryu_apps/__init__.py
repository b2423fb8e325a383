"""What runs inside a controller process. `fork_server` starts one; `controller` assembles it.

The package imports none of the project's others and needs nothing but its framework, because it
also runs in Ryu's own environment. `detector`, `election`, `linkstate` and `routing` are pure;
the other modules tie them to sockets and threads.
"""
