import os

# Build machines set this, and it hides output that a user would lose or see late.
os.environ.pop("PYTHONUNBUFFERED", None)
