"""Which controller is master of each switch. All but `peer_sockets` are pure state machines."""
