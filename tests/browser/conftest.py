import pytest

from tests.browser import driver


@pytest.fixture(scope="session")
def browser():
    if not driver.find_chromium():
        pytest.skip("Chromium is not installed; put it on PATH or name it in RDFA_CHROMIUM")
    with driver.chromium(frugal=True) as opened:
        yield opened


@pytest.fixture(scope="session")
def address(browser):
    """A dashboard that has no demo data."""
    with driver.server(RDFA_DATA_DIR="") as (url, _):
        yield url


@pytest.fixture
def visit(browser):
    """Opens a page and waits for it. Afterwards, no visitor may have asked another host for anything.

    Charts are drawn only on request. The journey through each page asks for them.
    """
    visitors = []

    def open_page(url, path="", *, charts=False, **options):
        visitors.append(driver.Visitor(browser, url, path, charts=charts, **options))
        visitors[-1].headline.wait_for()
        return visitors[-1].settle()

    yield open_page
    for visitor in visitors:
        visitor.leave()
    assert not [url for visitor in visitors for url in visitor.foreign]
