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
