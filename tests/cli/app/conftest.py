import pytest

from tests.apps import App


@pytest.fixture
def start(tmp_path):
    """Starts an app whose home is ``tmp_path``."""
    apps = []
    yield lambda *arguments: apps.append(App(tmp_path, *arguments)) or apps[-1]
    for app in apps:
        if app.process.returncode is None:
            app.end()


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """One app for all the tests of a file."""
    app = App(tmp_path_factory.mktemp("home"))
    yield app
    app.end()


@pytest.fixture
def visit(browser):
    """Opens an app's page, and checks afterwards that it raised no error and asked nobody else."""
    faults, pages = [], []

    def visit(app, width=1280, height=800):
        page = browser.new_page(viewport={"width": width, "height": height})
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(("data:", app.address)) or faults.append(request))
        page.goto(app.address)
        return page

    yield visit
    for page in pages:
        page.close()
    assert not faults
