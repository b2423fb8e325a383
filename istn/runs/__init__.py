"""The results of a deployment: how they are stored, tabled, summarised and shown."""

__all__: list[str] = []
