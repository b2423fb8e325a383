from istn.results.checking import typed_result
from istn.results.upgrade import upgraded


def opened(stored):
    """A result's JSON, perhaps altered by a test, as `istn report` would open it."""
    return upgraded(typed_result(stored))
