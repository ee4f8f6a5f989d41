"""Measure how long the workbench takes to open, and to answer a click, in Chromium."""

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

# Clicks an element, and gives the milliseconds until the answer is drawn, by the page's own clock.
CLICK = """async (key) => {
  const start = performance.now();
  document.querySelector(`[data-key="${key}"]`).click();
  while (document.body.ariaBusy === "true") await new Promise((done) => setTimeout(done));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - start;
}"""
CLICKS = 15
COMMAND = [sys.executable, "-m", "runoff_cli", "workbench", "--no-browser"]


def main() -> None:
    chromium = shutil.which("chromium")
    if not chromium:
        print("the workbench is skipped: no Chromium on PATH")
        return
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        browser = playwright.chromium.launch(executable_path=chromium)
        simulated.book(40, lines=3).to_csv(folder / "quarters.csv", index=False)
        data_by_size = {10: THREE_LINES, 40: folder / "quarters.csv"}
        for size, data in data_by_size.items():
            workspace = folder / str(size)
            NOW.runoff("init", workspace, "--data", data)
            print(f"workbench, three lines of {size} by {size}: {time_workbench(browser.new_page(), workspace)}")


def time_workbench(page: Page, workspace: Path) -> str:
    """Start a workspace's workbench, open it in `page`, click some link ratios, and say how long that took."""
    start = time.monotonic()
    with subprocess.Popen(COMMAND, cwd=workspace, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            page.goto(url)
            page.wait_for_function("() => document.querySelector('#head dd')")
            seconds_to_open = time.monotonic() - start
            clicks = time_clicks(page)
        finally:
            server.terminate()
    return f"up in {seconds_to_open:.1f} s; a click takes {np.median(clicks):.0f} ms, and at most {max(clicks):.0f}"


def time_clicks(page: Page) -> list[float]:
    """Book the chain ladder, then click ratios from all over the triangle, and give each click's milliseconds."""
    page.wait_for_selector("nav .total td:not(:empty):not(.count)")  # the book's total has been worked out
    page.evaluate(CLICK, "book the chain ladder")
    keys = page.locator("[data-key^=ratio]").evaluate_all("cells => cells.map((cell) => cell.dataset.key)")
    stride = len(keys) // CLICKS
    return [page.evaluate(CLICK, key) for key in keys[::stride][:CLICKS]]


if __name__ == "__main__":
    main()
