"""A headless Chromium page on the viewer."""

import contextlib
import os
import shutil
from urllib.parse import urlsplit

import pytest
from geofik_command import DEADLINE

_FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Without a graphics card, redrawing after every event takes minutes of CPU in all.
_PAUSABLE_DRAWING = """
for (const name of ["drawArrays", "drawElements", "drawArraysInstanced", "drawElementsInstanced"]) {
  const draw = WebGL2RenderingContext.prototype[name];
  WebGL2RenderingContext.prototype[name] = function (...rest) {
    if (window.drawing) draw.apply(this, rest);
  };
}
"""


def find_browser():
    """Returns Chromium's path, or skips the test."""
    pytest.importorskip("playwright")
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("no Chromium on PATH; install one, or name it in CHROMIUM")
    return browser


@contextlib.contextmanager
def open_page(url, width, height, scale=1):
    """Yields the page, then checks that it raised no error and asked no other host for anything.

    The 3D scene is live, but reaches the screen only once `window.drawing` is set.
    """
    browser_path = find_browser()
    from playwright.sync_api import sync_playwright

    faults = []

    def keep_local(route):
        if urlsplit(route.request.url).netloc in (urlsplit(url).netloc, ""):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=_FLAGS)
        page = browser.new_page(
            viewport={"width": width, "height": height}, device_scale_factor=scale
        )
        page.set_default_timeout(1000 * DEADLINE)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route("**/*", keep_local)
        page.add_init_script(_PAUSABLE_DRAWING)
        page.goto(url)
        page.add_style_tag(content="[role=alert] { display: none }")  # "Software WebGL ..."
        yield page
        browser.close()
    assert faults == []
