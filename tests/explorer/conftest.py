import pytest

from explorer_clicks import served


@pytest.fixture(scope="session")
def address():
    """The address of one explorer on loopback, which the tests share."""
    with served() as served_address:
        yield served_address
