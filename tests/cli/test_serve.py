"""What `rdfa` asks of Streamlit. No server starts here, and the look-ups of addresses are mocks."""

import json
import os
import re
from unittest.mock import Mock

import pytest
from streamlit import config, net_util
from streamlit.web import bootstrap
from streamlit.web.server import server_util

from pages.common.session import internals
from rdfa_core.cli import main
from tests.helpers.common import ROOT

CONTAINER = json.loads(re.search(r"^CMD (.+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[1])[1:]


@pytest.fixture
def look_up(monkeypatch):
    """Stands for Streamlit's request to a public service for this machine's address."""
    monkeypatch.setattr(net_util, "get_internal_ip", Mock(return_value=None))
    monkeypatch.setattr(net_util, "get_external_ip", mock := Mock(return_value=None))
    return mock


@pytest.fixture
def announced(look_up, monkeypatch, capsys):
    """Runs the command with Streamlit's announcement in place of its server, and gives the hosts that it names."""
    for name in ("_config_options", "_main_script_path"):
        monkeypatch.setattr(config, name, getattr(config, name))  # restored afterwards
    for name in [name for name in os.environ if name.startswith("STREAMLIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(bootstrap, "run", lambda *_: bootstrap._print_url(False))

    def start(words):
        with pytest.raises(SystemExit, match="0"):
            main([*words, "--no-browser"])
        return re.findall(r"URL: http://(.+):\d+", capsys.readouterr().out)

    return start


@pytest.mark.parametrize(
    ("words", "variables", "host"),
    [
        (CONTAINER, {}, "localhost"),
        ([], {}, "localhost"),
        (["--address", "::"], {}, "localhost"),
        (["--address", "127.0.0.2"], {}, "127.0.0.2"),
        (["--server.address", "0.0.0.0"], {}, "localhost"),
        (["--address", "localhost", "--server.address=0.0.0.0"], {}, "localhost"),
        ([], {"STREAMLIT_SERVER_ADDRESS": "0.0.0.0"}, "localhost"),
        ([*CONTAINER, "--browser.serverAddress=rdfa.test"], {}, "rdfa.test"),
        (CONTAINER, {"STREAMLIT_BROWSER_SERVER_ADDRESS": "rdfa.test"}, "rdfa.test"),
    ],
)
def test_no_address_makes_the_server_look_itself_up(announced, look_up, monkeypatch, words, variables, host):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert announced(words) == [host]
    look_up.assert_not_called()


def test_a_page_of_another_origin_is_refused_without_a_look_up(look_up):
    assert not server_util.is_url_from_allowed_origins("http://other.test") and look_up.call_count == 1
    internals.never_look_up_public_address()
    assert not server_util.is_url_from_allowed_origins("http://other.test") and look_up.call_count == 1
