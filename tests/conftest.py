import os
import signal

# Build machines set this, and it hides output that a user would lose or see late.
os.environ.pop("PYTHONUNBUFFERED", None)

# A job in the background ignores Ctrl-C, and so would every command that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)
