"""One module for each `istn` command, with `add_arguments(parser)` and `run(args) -> int`."""
