"""What people touch: commands, terminal output, figures, reports and the Python API."""

__all__: list[str] = []
