"""A server's proxy settings. The proxy is a mock on loopback, which answers for every host and passes nothing on."""

import os
import socket

import httpx
import pytest

from clearwell.alerting.messages import Message
from clearwell.config.settings import Heartbeat, Recipient
from clearwell.flows.server import reach_directly
from clearwell.tasks.finish.delivery import beat, send_now
from tests.hooks import serving_hook
from tests.projects import Utility, eventful_site

NAMES = ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"]


@pytest.fixture
def proxy(monkeypatch):
    monkeypatch.setattr(
        os, "environ", {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    )
    with serving_hook() as mock, socket.socket() as deaf:
        # Stands for another host. It doesn't listen, so only what goes to the mock is answered.
        deaf.bind(("127.0.0.9", 0))
        mock.elsewhere = "{}:{}".format(*deaf.getsockname())
        mock.address = f"http://127.0.0.1:{mock.server_port}"
        yield mock


@pytest.mark.parametrize("name", ["HTTP_PROXY", "http_proxy", "ALL_PROXY", "all_proxy"])
def test_messages_and_the_heartbeat_use_the_proxy_except_to_this_machine(name, proxy, hook):
    os.environ[name] = proxy.address
    reach_directly("http://127.0.0.1:4200/api")
    for host in (proxy.elsewhere, f"127.0.0.1:{hook.server_port}"):
        send_now([Recipient(name="duty", url=f"json://{host}/")], Message(host, "text"))
        assert beat(Heartbeat(url=f"http://{host}/ping")) is None
    assert [message["title"] for message in proxy.received] == [proxy.elsewhere]
    assert (len(hook.received), hook.beats, proxy.beats) == (1, 1, 1)


@pytest.mark.parametrize("name", [*NAMES, *map(str.lower, NAMES)])
@pytest.mark.parametrize("scheme", ["http", "socks5", "socks"])
def test_prefects_client_reaches_a_local_server_whatever_is_set(name, scheme, proxy, hook):
    os.environ |= {name: proxy.address.replace("http", scheme), "NO_PROXY": "intranet.test, fe80::/10"}
    reach_directly(f"http://me:secret@localhost:{hook.server_port}/api")
    httpx.get(f"http://127.0.0.1:{hook.server_port}", verify=False)
    assert (hook.beats, proxy.beats, "intranet.test" in os.environ["NO_PROXY"]) == (1, 0, True)


def test_a_prefect_server_elsewhere_is_still_reached_through_the_proxy(proxy):
    os.environ["HTTP_PROXY"] = proxy.address
    reach_directly("https://prefect.test/api")
    httpx.get(f"http://{proxy.elsewhere}")
    assert proxy.beats == 1


@pytest.mark.thorough
def test_a_whole_run_sends_nothing_but_its_message_to_the_proxy(processes, proxy, tmp_path):
    utility = Utility(
        tmp_path, only=["turbidity"], notify=[{"name": "duty", "url": f"json://{proxy.elsewhere}/"}]
    )
    utility.drop("net/a/a.csv", eventful_site())
    proxies = {
        "HTTP_PROXY": proxy.address,
        "https_proxy": proxy.address,
        "ALL_PROXY": proxy.address.replace("http", "socks5"),
    }
    done = processes.run("clearwell", "run", tmp_path, "--as-of", "2025-01-09", **proxies)
    assert done.returncode == 0, done.stderr
    assert ({message["path"] for message in proxy.received}, proxy.beats) == (
        {f"http://{proxy.elsewhere}/"},
        0,
    )
