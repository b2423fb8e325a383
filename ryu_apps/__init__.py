"""What runs inside a controller process. `nursery` starts one, and `controller` puts it together.

The package imports none of the project's others and needs nothing but its framework, because it
also runs in Ryu's own environment. `detector`, `election`, `linkstate` and `routing` are pure;
the other modules tie them to sockets and threads.
"""

__all__: list[str] = []
