"""Who gets an answer from the app, and what a page may ask of it."""

import http.client
import json
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from experiments.served import open_job
from simbench.web.routes import site
from tests.helpers import DATA

CODE = "from pathlib import Path\nPath(__file__).with_name('ran').touch()\ndef f(s): return 1\n"
NAMES_CODE = (DATA / "liu.yaml").read_text(encoding="utf-8") + "\nestimators: ['own.py:f']\n"


def ask(served, method, path, body=None, **headers):
    headers = {"Cookie": f"simbench-{served.port}={served.token}"} | headers
    connection = http.client.HTTPConnection("127.0.0.1", served.port, timeout=60)
    connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
    response = connection.getresponse()
    content = response.read().decode(errors="replace")
    connection.close()
    is_json = response.getheader("content-type") == "application/json"
    return response.status, json.loads(content) if is_json else content


@pytest.fixture
def study(served):
    name = ask(served, "POST", "/api/work", {"screen": "analyse"})[1]["study"]
    ask(served, "PUT", f"/api/work/{name}/form", {"revision": 0, "fields": {}, "options": {}})
    return name


def refusal_of(served, study, command, **options):
    request = {"slot": "answer", "task": "answer", "command": command, "options": options}
    job = ask(served, "POST", f"/api/work/{study}/jobs", request | {"save": True})[1]["job"]
    status = {"state": "waiting", "version": -1}
    while status["state"] in ("waiting", "running"):
        status = ask(served, "GET", f"/api/jobs/{job}?after={status['version']}")[1]
    return status["error"]["cause"]


def test_it_listens_on_loopback_only(served):
    sockets = psutil.Process(served.process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Cookie": ""},
        {"Cookie": "simbench-1=wrong"},
        {"Host": "elsewhere.invalid"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_every_route_refuses_a_stranger(served, study, headers):
    for route in site(None, None).routes:
        path = route.path_format.format(study=study, name="app.css", number=1)
        for method in route.methods - {"HEAD"}:
            assert ask(served, method, path, **headers)[0] == 403, (method, path)
    assert ask(served, "GET", "/")[0] == 200


def test_a_browser_needs_the_token_and_then_hides_it(page, served):
    assert page.goto(served.origin).status == 403
    assert page.goto(f"{served.origin}/?token=é").status == 403
    assert page.goto(served.address).status == 200
    expect(page).to_have_url(f"{served.origin}/")
    assert page.evaluate("document.cookie") == ""
    assert page.goto(f"{served.origin}/work/none").status == 404


@pytest.mark.oldest
def test_no_path_leaves_the_folder(served, study):
    secret = served.folder.parent / "secret.csv"
    secret.write_text("Voltage (kV),Time (h)\n1,2\n")
    (served.folder / study / "link.csv").symlink_to(secret)
    (served.folder / "linked").symlink_to(served.folder.parent, target_is_directory=True)
    for name in (
        "../../secret.csv",
        "%2e%2e/%2e%2e/secret.csv",
        "..%5c..%5csecret.csv",
        "link.csv",
    ):
        assert ask(served, "GET", f"/work/{study}/files/{name}")[0] == 404
    for path in (
        "/work/linked/files/secret.csv",
        "/work/../files/secret.csv",
        "/static/..%2fguard.py",
    ):
        assert ask(served, "GET", path)[0] == 404
    for data in ("../../secret.csv", str(secret), "link.csv"):
        assert "not in this study's folder" in refusal_of(served, study, "fit", data=data)
    for keyword in ("out", "save_scenario", "scheduler"):
        assert "does not apply" in refusal_of(served, study, "fit", **{keyword: str(secret)})
    upload = ask(served, "POST", f"/api/work/{study}/files?name=../../con.csv", b"1")
    assert upload == (200, {"file": "_con.csv"})


@pytest.mark.oldest
def test_an_upload_has_the_limits_of_a_file(served, study):
    address = f"/api/work/{study}/files?name="
    status, refusal = ask(served, "POST", f"{address}big.csv", **{"Content-Length": "100000001"})
    assert status == 422 and "limit of 100 MB" in refusal["error"]["cause"]
    assert ask(served, "POST", f"{address}own.py", CODE)[0] == 422


def test_a_scenario_that_names_python_code_is_refused(page, served, study):
    folder = served.folder / study
    (folder / "own.py").write_text(CODE)
    (folder / "ma_60um.protocol.yaml").write_text(NAMES_CODE, encoding="utf-8")  # found by itself
    assert "names Python code" in refusal_of(served, study, "fit", data="ma_60um.csv")
    assert not (folder / "ran").exists()

    Path("model.yaml").write_text(NAMES_CODE, encoding="utf-8")
    open_job(page, served, "Qualify")
    page.get_by_label("The life line comes from").select_option("model")
    page.get_by_label("Model", exact=True).set_input_files("model.yaml")
    expect(page.locator("#field-model-error")).to_contain_text("names Python code")


def test_a_port_that_is_taken_is_named(served, cli):
    error = cli("app", "--port", served.port, "--no-browser", "--folder", "here", status=2).err
    assert f"--port: {served.port} cannot be used" in error
