import pytest

from tests.live.standin import served


@pytest.fixture
def api(tmp_path, caplog):
    """A server of its own. Tornado and asyncio only log what goes wrong in it, so look there."""
    with served(tmp_path) as client:
        yield client
    assert not caplog.get_records("call") + caplog.records
