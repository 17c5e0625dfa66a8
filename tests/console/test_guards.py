import io
import json
import socket
import stat

import pytest
from argon2 import PasswordHasher
from argon2.profiles import CHEAPEST

from clearwell.console import accounts
from clearwell.console.accounts import read_accounts, remove_account, set_account
from clearwell.console.logins import LOCKOUT, LOGIN_LASTS, Logins, TooManyAttempts
from clearwell.console.publishing import publish_actions
from tests.console.operators import Operator
from tests.projects import Utility

PASSWORD = "correct horse"
ELSEWHERE = {"environ_base": {"REMOTE_ADDR": "192.0.2.7"}}


@pytest.fixture
def with_accounts(utility, monkeypatch):
    monkeypatch.setattr(accounts, "PasswordHasher", lambda: PasswordHasher.from_parameters(CHEAPEST))
    monkeypatch.setattr(accounts, "_decoy", lambda: accounts.PasswordHasher().hash(""))
    set_account(utility.project, "Ana Lima", "operator", PASSWORD)
    set_account(utility.project, "lab", "viewer", PASSWORD)
    return utility


def routes(operator, method):
    """Every route but those of logging in, and the styles and scripts."""
    rules = (rule for rule in operator.app.url_map.iter_rules() if method in rule.methods)
    found = [rule.rule.replace("<name>", "I1") for rule in rules if "<path" not in rule.rule]
    return [route for route in found if route not in ("/login", "/logout", "/health")]


def test_every_change_needs_the_token_and_the_consoles_own_origin(utility, operator):
    assert len(routes(operator, "POST")) >= 6
    for route in routes(operator, "POST"):
        assert operator.post(route, {"csrf_token": ""}).status_code == 400, route
        for headers in (
            {"Origin": "http://localhost:9"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            assert operator.post(route, headers=headers).status_code == 403, route
    stranger = Operator(utility, operator.app)
    stranger.post("/act")
    assert stranger.post("/data/run", {"csrf_token": operator._token}).status_code == 400
    assert not operator.app.extensions["clearwell"].background.run_asked_for
    assert operator.post("/data/run", headers={"Origin": "http://localhost"}).status_code == 200
    assert operator.app.extensions["clearwell"].background.run_asked_for


@pytest.mark.parametrize(
    ("options", "answered", "refused"),
    [
        (
            {},
            ["127.0.0.1:8420", "LOCALHOST", "[::1]:1"],
            ["other.test", "localhost.other.test", "192.0.2.1", "a@localhost"],
        ),
        (
            {"url": "https://water.test/cw"},
            ["water.test", "127.0.0.1"],
            ["other.test", "water.test.other.test"],
        ),
        ({"host": "0.0.0.0"}, ["192.0.2.1:8420", socket.gethostname()], ["other.test"]),
    ],
)
def test_only_its_own_names_are_answered(tmp_path, options, answered, refused):
    operator = Operator(Utility(tmp_path), **options)
    codes = {host: operator.get("/health", headers={"Host": host}).status_code for host in answered + refused}
    assert codes == dict.fromkeys(answered, 503) | dict.fromkeys(refused, 400)


@pytest.mark.parametrize("wanted", ["//other.test", "/\\other.test", "https://other.test", "/\t/other.test"])
def test_a_form_leads_back_only_to_the_console(original, wanted):
    assert Operator(original).post("/act", {"do": "ack", "next": wanted}, follow=False).location == "/"


def test_with_accounts_a_stranger_sees_nothing_and_a_viewer_changes_nothing(with_accounts):
    visitor = Operator(with_accounts)
    for route in routes(visitor, "GET"):
        assert "Log in" in (answer := visitor.get(route)).text or answer.status_code == 401, route
        assert "north" not in answer.text
    assert {visitor.post(route).status_code for route in routes(visitor, "POST")} == {401}
    assert visitor.get("/health").status_code == 200

    assert visitor.log_in("lab", PASSWORD) == 303
    assert "E. coli" in visitor.sees() and "Acknowledge" not in visitor.sees()
    assert {visitor.post(route).status_code for route in routes(visitor, "POST")} == {403}


def test_an_operators_name_is_in_the_trails_and_a_login_ends_with_its_account(with_accounts):
    operator, project = Operator(with_accounts), with_accounts.project
    assert [
        operator.log_in(*given) for given in (("ana lima", "wrong"), ("nobody", ""), ("ana lima", PASSWORD))
    ] == [401, 401, 303]
    operator.act("ack", operator.reference(" tap"))
    operator.post("/data/run")
    publish_actions(project)
    assert with_accounts.one("SELECT DISTINCT acted_by FROM alarm_actions") == "Ana Lima"
    assert json.loads((project.root / "audit.jsonl").read_text())["by"] == "Ana Lima"

    name = operator.app.config["SESSION_COOKIE_NAME"]
    cookie = operator.client.get_cookie(name).value
    operator.post("/logout")
    operator.client.set_cookie(name, cookie)
    assert "Log in" in operator.sees()
    operator.log_in("Ana Lima", PASSWORD)
    remove_account(project, "ana lima")
    assert "Log in" in operator.sees()


def test_the_console_stays_closed_when_its_accounts_are_lost_or_damaged(with_accounts):
    path = accounts.accounts_file(with_accounts.project)
    path.write_text("[{")
    assert Operator(with_accounts).get("/").status_code == 400
    path.unlink()
    assert Operator(with_accounts, host="0.0.0.0").get("/").status_code == 403
    assert Operator(with_accounts, url="https://water.test").get("/").status_code == 403
    assert Operator(with_accounts).get("/", **ELSEWHERE).status_code == 403


def test_guessing_is_limited_and_does_not_lock_the_operator_out_elsewhere(with_accounts):
    guesser = Operator(with_accounts)
    assert [guesser.log_in("lab", guess, **ELSEWHERE) for guess in (*"abcde", PASSWORD)] == [401] * 5 + [429]
    assert guesser.log_in("lab", PASSWORD) == 303


def test_limits_and_logins_run_out(with_accounts):
    now, known = [0], read_accounts(with_accounts.project)
    logins = Logins(lambda: now[0])
    for attempt in range(30):
        logins.log_in(known, f"name {attempt}", "guess", "a")
    for attempt in range(100):
        logins.log_in(known, "lab", "guess", f"address {attempt}")
    for name, address in (("Ana Lima", "a"), ("lab", "b")):
        with pytest.raises(TooManyAttempts):
            logins.log_in(known, name, PASSWORD, address)
    now[0] += LOCKOUT
    token = logins.log_in(known, "lab", PASSWORD, "a")
    assert logins.account_of(token, known).name == "lab"
    now[0] += LOGIN_LASTS
    assert logins.account_of(token, known) is None


def test_the_commands_keep_only_a_hash_and_refuse_to_expose_a_console_with_no_accounts(
    tmp_path, clearwell, monkeypatch
):
    utility = Utility(tmp_path)
    for words, settings in ((["--host", "0.0.0.0"], {}), ([], {"url": "https://water.test"})):
        utility.configure(console=settings)
        status, _, said = clearwell("console", tmp_path, *words)
        assert status == 2 and "clearwell users add" in said
    for password, expected in (("short", 2), (PASSWORD, 0)):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        assert clearwell("users", "add", "ana", "--role", "operator", "--project", tmp_path)[0] == expected
    stored = tmp_path / "accounts.json"
    assert PASSWORD not in stored.read_text() and stat.S_IMODE(stored.stat().st_mode) == 0o600
    assert PasswordHasher().verify(json.loads(stored.read_text())[0]["password_hash"], PASSWORD)
    assert "ana   operator" in clearwell("users", "list", "--project", tmp_path)[1]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, said = clearwell("console", tmp_path, "--port", taken.getsockname()[1])
    assert status == 2 and "can't listen" in said
