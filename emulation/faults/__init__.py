"""Faults as data. `catalogue` names the kinds; the network applies the `damage` that they do."""

__all__: list[str] = []
