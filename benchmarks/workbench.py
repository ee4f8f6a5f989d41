"""How long the workbench takes to open, and to answer a click, in Chromium."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import simulated
from playwright.sync_api import Page, sync_playwright
from timed_programs import NOW, THREE_LINES

# From the click until the answer is drawn, by the page's own clock.
CLICK = """async (key) => {
  const start = performance.now();
  document.querySelector(`[data-key="${key}"]`).click();
  while (document.body.ariaBusy === "true") await new Promise((done) => setTimeout(done));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - start;
}"""
CLICKS = 15
COMMAND = [sys.executable, "-m", "runoff_cli", "workbench", "--no-browser"]


def timed(page: Page, root: Path) -> str:
    start = time.monotonic()
    with subprocess.Popen(COMMAND, cwd=root, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().split()[-1])
            page.wait_for_function("() => document.querySelector('#head dd')")
            opened = time.monotonic() - start
            page.wait_for_selector("nav .total td:not(:empty):not(.count)")
            page.evaluate(CLICK, "book the chain ladder")
            keys = page.locator("[data-key^=ratio]").evaluate_all("all => all.map((each) => each.dataset.key)")
            clicks = [page.evaluate(CLICK, key) for key in keys[:: len(keys) // CLICKS][:CLICKS]]
        finally:
            server.terminate()
    return f"up in {opened:.1f} s; a click takes {np.median(clicks):.0f} ms, and at most {max(clicks):.0f}"


def main() -> None:
    if not (chromium := shutil.which("chromium")):
        print("the workbench is skipped: no Chromium on PATH")
        return
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, browser = Path(name), playwright.chromium.launch(executable_path=chromium)
        simulated.book(40, 3).to_csv(folder / "quarters.csv", index=False)
        for size, data in (
            (10, THREE_LINES),
            (40, folder / "quarters.csv"),
        ):
            NOW.runoff("init", folder / str(size), "--data", data)
            print(f"workbench, three lines of {size} by {size}: {timed(browser.new_page(), folder / str(size))}")


if __name__ == "__main__":
    main()
