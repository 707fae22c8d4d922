"""The ways to reach a viewer: the command, a forwarded port, Jupyter's proxy and a notebook. And who is kept out."""

import asyncio
import json
import re
import socket
import socketserver
import sys
import threading
import urllib.error
import urllib.request
from contextlib import suppress

import nbformat
import pytest
from browser import FIREFOX, GECKODRIVER, HUB, Browser
from helpers import free_port, is_listening, run, trojan_map, wait_for
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

import libration
from libration import sweeps

OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
PREFIX, JUPYTER_TOKEN = "/user/me/", "the-token-of-jupyter"


def click_a_cell(browser):
    browser.point((0.3, 0.02), press=True)
    browser.says("orbit_title", "delta_u = 0.3 rad, e_p = 0.02: survived at t = 100")


def socket_opens(url, origin):
    """Tell whether a page at this origin could use a session of the viewer at `url`."""
    session = re.search(r'"token":"(.*?)"', OPENER.open(url).read().decode())[1]
    request = HTTPRequest(f"ws{url.partition('?')[0].removeprefix('http')}ws", headers={"Origin": origin})

    async def connect():
        with suppress(HTTPClientError):
            opened = await websocket_connect(request, subprotocols=["bokeh", session])
            answer = await opened.read_message()
            opened.close()
            return json.loads(answer)["msgtype"] == "ACK"
        return False

    return asyncio.run(connect())


def test_the_command_serves_only_those_with_the_token_and_its_own_origin(viewed_store, spawn):
    process = spawn("view", viewed_store, "--no-browser", env={"JUPYTERHUB_SERVICE_PREFIX": PREFIX})
    url, _, proxied = (process.stdout.readline().split()[-1] for _ in range(3))
    root, _, query = url.partition("?")
    port = int(root.split(":")[-1].strip("/"))
    assert root.startswith("http://127.0.0.1:") and proxied == f"{PREFIX}proxy/{port}/?{query}"
    for refused in (root, root + "?viewer_token=wrong", root + "autoload.js?bokeh-autoload-element=x"):
        with pytest.raises(urllib.error.HTTPError, match="403"):
            OPENER.open(urllib.request.Request(refused, headers={"Host": "other.test"}))
    assert socket_opens(url, root.rstrip("/")) and not socket_opens(url, "http://other.test")
    assert not socket_opens(url, f"http://127.0.0.1:{port + 1}")
    OPENER.open(urllib.request.Request(url, headers={"X-Forwarded-Host": "portal.test"}))  # a proxy that renames hosts
    assert socket_opens(url, "https://portal.test")
    with pytest.raises(sweeps.SweepError, match="cannot listen on port"):
        libration.view(viewed_store, port=port)
    process.terminate()
    assert process.wait(30) == 143


def test_a_proxy_is_a_jupyter_servers_address(viewed_store, view, monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", PREFIX)
    viewer = view(viewed_store, proxy="https://hub.test/user/you/lab")
    assert viewer.proxy_url.startswith(f"https://hub.test/user/you/proxy/{viewer.port}/?")
    assert viewer.proxy_url in viewer._repr_html_()
    tunnelled = view(viewed_store, port=free_port())
    assert tunnelled.url in tunnelled._repr_html_()
    for wrong in ("hub.test/user/me", "javascript:alert(1)", "//hub.test", "https://hub.test/lab?token=x", "", True):
        with pytest.raises(sweeps.SweepError, match="proxy must be the address of a Jupyter server"):
            view(viewed_store, proxy=wrong)


@pytest.mark.slow
def test_a_port_can_be_forwarded_to_another(browser, viewed_store, view):
    viewer = view(viewed_store)

    def copy(source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Tunnel(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", viewer.port)) as far:
                threading.Thread(target=copy, args=(self.request, far), daemon=True).start()
                copy(far, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as tunnel:
        tunnel.daemon_threads = True
        threading.Thread(target=tunnel.serve_forever, daemon=True).start()
        try:
            browser.open(viewer.url.replace(f":{viewer.port}/", f":{tunnel.server_address[1]}/"))
            click_a_cell(browser)
        finally:
            tunnel.shutdown()


@pytest.fixture
def jupyter(spawn, tmp_path):
    """JupyterLab with jupyter-server-proxy, under the path that JupyterHub would give it. It returns its port."""
    pytest.importorskip("jupyterlab"), pytest.importorskip("jupyter_server_proxy")
    port, own = free_port(), str(tmp_path / ".jupyter")
    flags = f"--ip=127.0.0.1 --port={port} --no-browser --allow-root --IdentityProvider.token={JUPYTER_TOKEN}"
    flags += f" --ServerApp.base_url={PREFIX} --ServerApp.local_hostnames={HUB} --LabApp.extension_manager=readonly"
    flags += " --LabApp.news_url=None --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    environment = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"), own)
    environment |= {"JUPYTERHUB_SERVICE_PREFIX": PREFIX}
    with (tmp_path / "jupyter.log").open("w") as log:
        spawn(sys.executable, "-m", "jupyterlab", *flags.split(), cwd=tmp_path, env=environment, stdout=log, stderr=log)
    wait_for(lambda: is_listening(port))
    return port


@pytest.mark.slow
def test_a_real_notebook_shows_it_through_jupyters_proxy(browser, viewed_store, jupyter, tmp_path):
    cell = nbformat.v4.new_code_cell(f"import libration\nlibration.view(libration.open({str(viewed_store)!r}).load())")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), tmp_path / "map.ipynb")
    driver, root = browser.driver, f"http://{HUB}:{jupyter}"
    driver.get(f"{root}{PREFIX}lab/tree/map.ipynb?token={JUPYTER_TOKEN}")

    def run_the_cell():
        """Until the kernel is ready, JupyterLab may drop the request."""
        prompt = driver.execute_script("return document.querySelector('.jp-InputPrompt')?.innerText")
        if prompt == "[ ]:" and driver.find_elements(By.CSS_SELECTOR, "[data-status=idle]"):
            keys = ActionChains(driver).click(driver.find_element(By.CSS_SELECTOR, ".jp-CodeCell .cm-content"))
            keys.key_down(Keys.CONTROL).send_keys(Keys.ENTER).key_up(Keys.CONTROL).pause(1).perform()
        return driver.find_elements(By.CSS_SELECTOR, ".jp-OutputArea iframe")

    (frame,) = browser.wait(run_the_cell)
    address = frame.get_property("src")
    assert address.startswith(f"{root}{PREFIX}proxy/")
    driver.switch_to.frame(frame)
    try:
        browser.settle()
        browser.choose("var", "megno")
        browser.says("bar", "megno")
    finally:
        driver.switch_to.default_content()

    browser.open(address)
    click_a_cell(browser)
    browser.reload()
    assert browser.get("var", "model.value") == "megno" and browser.faults() == []
    assert address.partition("=")[2] not in (tmp_path / "jupyter.log").read_text()
    driver.get(address.partition("?")[0])
    assert "403" in driver.page_source  # Jupyter's login is not enough
    both = f"{address.replace(HUB, '127.0.0.1')}&token={JUPYTER_TOKEN}"
    assert b"Bokeh" in OPENER.open(both).read() and b"Bokeh" not in OPENER.open(both.partition("&")[0]).read()


@pytest.mark.slow
def test_a_store_on_s3_is_explored_and_a_box_of_it_is_run_here(browser, view, url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(trojan_map(size=21), url)
    browser.open(view(url).url)
    assert browser.driver.title == "my map.zarr – libration"
    click_a_cell(browser)
    browser.press("overlays", "criteria")
    browser.says("legend", "working out")
    browser.wait(lambda: "working out" not in browser.text("legend"))
    assert "failed" not in browser.text("overlay_notice")
    browser.settle()
    browser.draw_box((0.3, 0.01), (0.6, 0.04))
    browser.type("count", 4)
    browser.press("start")
    browser.says("job_0", "is finished")
    assert sweeps.open(tmp_path / "my map-zoom1.zarr").fli.shape == (4, 4)


@pytest.mark.slow
@pytest.mark.skipif(not (FIREFOX and GECKODRIVER), reason="needs firefox and geckodriver")
def test_it_works_in_firefox(viewed_store, view):
    browser = Browser(is_firefox=True)
    with browser.driver:
        browser.open(view(viewed_store).url)
        click_a_cell(browser)
        browser.choose("var", "megno")
        browser.says("bar", "megno")
        browser.zoom(0.3, 0.02, 2)
        browser.wait(lambda: browser.get("cells", "model.data.dw[0]") < 0.95)
        browser.draw_box((0.25, 0.015), (0.35, 0.03))
        browser.says("estimate", "10,000 cells")
        browser.reload()
        assert browser.window()[1] < 1 and browser.text("bar").endswith("megno")
        assert browser.bounds("legend")["bottom"] <= 650 and browser.element("bar", ".scale").size["height"] > 300
