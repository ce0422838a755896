import pytest

from experiments.served import CHROMIUM, LAPTOP, Served, chromium


@pytest.fixture(scope="package")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("app") / "work") as app:
        yield app


@pytest.fixture(scope="package")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """No script may fail, and nothing may be fetched from elsewhere."""
    context, faults = browser.new_context(viewport=LAPTOP), []
    context.set_default_timeout(120_000)
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda each: faults.append(each.url) if _is_foreign(each.url) else None)
    yield context.new_page()
    context.close()
    assert not faults


def _is_foreign(address):
    return not address.startswith(("http://127.0.0.1:", "data:"))
