"""The exceptions that every package of the project raises."""

__all__ = ["InputError", "IstnError"]


class IstnError(Exception):
    """Root of the project's exceptions. The message names the cause and the fix."""


class InputError(IstnError):
    """Bad input or an impossible request; commands exit with status 2."""
