import pytest

from explorer_clicks import served


@pytest.fixture(scope="session")
def address():
    with served() as own:
        yield own
