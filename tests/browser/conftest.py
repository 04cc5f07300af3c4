import pytest

from tests.browser import driver


@pytest.fixture(scope="module")
def browser():
    if not driver.find_chromium():
        pytest.skip("Chromium is not installed; put it on PATH or name it in RDFA_CHROMIUM")
    with driver.chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def address(browser):
    """A dashboard that has no demo data."""
    with driver.server(RDFA_DATA_DIR="") as (url, _):
        yield url


@pytest.fixture
def visit(browser):
    """Opens a page and waits for it. Afterwards, no visitor may have asked another host for anything."""
    visitors = []

    def open_page(url, path="", **options):
        visitors.append(driver.Visitor(browser, url, path, **options))
        visitors[-1].headline.wait_for()
        return visitors[-1].settle()

    yield open_page
    for visitor in visitors:
        visitor.context.close()
        assert visitor.foreign == []
