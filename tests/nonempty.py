"""`all` and `not any` pass on an empty list, and a loop over one asserts nothing. These do not."""


def some(values):
    """The values as a list, of which there must be at least one."""
    found = list(values)
    assert found, "there was nothing to check"
    return found


def every(conditions):
    return all(some(conditions))


def none(conditions):
    return not any(some(conditions))
