"""`symmal explore` as a user starts it, and its page in Chromium."""

import http.client
import re
import shutil
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import symmal
from symmal.cli import main

pytest.importorskip("panel")

SIR = symmal.catalog.text("sir")
PATIENCE = 60_000
"""Milliseconds. Only a failure waits so long."""


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    path = tmp_path_factory.mktemp("explorer") / "model.txt"
    path.write_text(SIR, encoding="utf-8")
    command = [sys.executable, "-m", "symmal", "explore", str(path), "--set", "gamma=1/5", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
            server.send_signal(signal.SIGINT)
            assert "Traceback" not in server.communicate(timeout=60)[0] and server.returncode == 0
        finally:
            server.kill()


@pytest.fixture(scope="module")
def tab(url):
    """One tab for all the tests, since loading is the slow part; and all that it did wrong."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        page, faults = driver.chromium.launch(executable_path=chromium).new_page(), []
        own = re.compile(rf"(http|ws|blob:http)://{re.escape(urlsplit(url).netloc)}/|data:")
        for event in ("request", "websocket"):
            page.on(event, lambda request: own.match(request.url) or faults.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.set_default_timeout(PATIENCE)
        playwright.expect.set_options(timeout=PATIENCE)
        page.goto(url)
        playwright.expect(page.locator("output").first).to_have_text("1.5")
        page.wait_for_function("Bokeh.documents[0].is_idle")
        yield page, faults


@pytest.fixture
def expect():
    return pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def page(tab, expect):
    """The SIR model at its defaults. No test may cause an error, or a request to anywhere but the server."""
    page, faults = tab
    page.get_by_label("Equations").fill(SIR)
    expect(page.locator(".catalog select")).to_have_value("sir")
    page.get_by_text("Reset the sliders").click()
    expect(page.locator("output").first).to_have_text("3")
    yield page
    assert faults == []


def wait_for_curve(page, name, condition):
    data = f"Bokeh.documents[0].get_model_by_name('{name}')?.data_source.data"
    page.wait_for_function(f"() => {{ const y = {data}.y[0]; return y && {condition} }}")


def test_dragging_a_slider_moves_r0_and_the_curves_before_it_is_let_go(page, expect):
    box = page.get_by_label("beta", exact=True).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=10)
    expect(page.locator("output")).to_have_text(["9", "9"])
    wait_for_curve(page, "I", "Math.abs(Math.max(...y) - 1000 * (1 - (1 + Math.log(9)) / 9)) < 1")
    page.mouse.up()
    expect(page.locator("article")).to_contain_text("0.9")


def test_the_method_and_the_step_are_the_users(page):
    page.get_by_label("Method").select_option("euler")
    page.get_by_label("Step").fill("2")
    page.keyboard.press("Enter")
    wait_for_curve(page, "I", "Math.abs(y[1] - (1 + 2 * (0.3 * 0.999 - 0.1))) < 1e-9")
    page.get_by_label("Step").fill("")
    page.get_by_label("Method").select_option("rk4")


def test_an_error_stands_beside_its_line_and_the_results_stay(page, expect):
    page.get_by_label("Equations").fill(SIR.replace("- gamma*I", "- gamma*I(t - tau)"))
    note = page.locator(".note.is-error")
    expect(note).to_contain_text("delay")
    top, row = page.get_by_label("Equations").bounding_box()["y"], 20
    assert (note.bounding_box()["y"] - top) // row == 5, "it hangs from line 5"
    expect(page.locator("output").first).to_have_text("3")
    expect(page.get_by_text("the last text that could be read")).to_be_visible()


def test_a_model_from_the_catalog_brings_its_text_and_its_sliders(page, expect):
    page.locator(".catalog select").select_option("ross-malaria")
    expect(page.get_by_label("Equations")).to_have_value(symmal.catalog.text("ross-malaria"))
    page.get_by_label("Value of n", exact=True).fill("4")
    page.keyboard.press("Enter")
    expect(page.locator("output")).to_have_text(["8.64", "2.939"])


def test_typed_markup_stays_text(page, expect):
    markup = '<img src="x" onerror="window.ran = true"> $$x$$'
    page.get_by_label("Equations").fill(SIR.replace("SIR: lasting immunity", markup))
    expect(page.locator("article h1")).to_have_text(markup)
    page.get_by_label("Value of beta").fill("<img src=x>")
    page.keyboard.press("Enter")
    expect(page.locator(".notice")).to_contain_text("<img src=x>")
    assert page.locator("img").count() == 0 and page.evaluate("window.ran") is None


@pytest.mark.parametrize(("suffix", "start"), [(".tex", b"\\documentclass"), (".pdf", b"%PDF")])
def test_the_derivation_downloads(page, suffix, start):
    if suffix == ".pdf" and not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    with page.expect_download() as download:
        page.get_by_text(f"Download {suffix}").click()
    assert download.value.suggested_filename == f"derivation{suffix}"
    assert download.value.path().read_bytes().startswith(start)


def answer(url, path, headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/", {"Host": "elsewhere.invalid"}),
        ("/autoload.js", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}),
        ("/ws", {"Origin": "http://elsewhere.invalid", "Upgrade": "websocket", "Connection": "Upgrade"}),
    ],
)
def test_requests_from_other_sites_are_refused(url, path, headers):
    assert answer(url, path, headers).status == 403


def test_the_server_is_on_the_loopback_address_and_forbids_other_hosts_to_its_page(url):
    response = answer(url, "/favicon.ico", {})
    assert urlsplit(url).hostname == "127.0.0.1" and response.status == 200
    assert response.headers["Content-Security-Policy"].startswith("default-src 'self'")


def test_a_port_in_use_is_bad_input(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["explore", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "Leave the port out" in capsys.readouterr().err
