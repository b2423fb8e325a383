"""Users' controller apps, as the launcher sees them: what they need, and what went wrong."""
