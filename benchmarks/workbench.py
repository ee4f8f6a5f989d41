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
LAPTOP = {"width": 1366, "height": 680}
LONGEST_WAIT_MS = 300_000
COMMAND = [sys.executable, "-m", "runoff_cli", "workbench", "--no-browser"]


def main() -> None:
    chromium = shutil.which("chromium")
    if not chromium:
        print("the workbench is skipped: no Chromium on PATH")
        return
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        browser = playwright.chromium.launch(executable_path=chromium)
        simulated.book(40, lines=30).to_csv(folder / "quarters.csv", index=False)
        data_by_size = {"three lines of 10 by 10": THREE_LINES, "thirty lines of 40 by 40": folder / "quarters.csv"}
        for size, data in data_by_size.items():
            workspace = folder / size
            NOW.runoff("init", workspace, "--data", data)
            print(f"workbench, {size}: {time_workbench(browser.new_page(viewport=LAPTOP), workspace)}")


def time_workbench(page: Page, workspace: Path) -> str:
    """Start a workspace's workbench, open it in `page`, click some link ratios, and say how long that took."""
    start = time.monotonic()
    with subprocess.Popen(COMMAND, cwd=workspace, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            page.goto(url)
            page.wait_for_selector("#head h1")
            seconds_to_open = time.monotonic() - start
            page.wait_for_selector("#body .total td:nth-child(2):not(:empty)", timeout=LONGEST_WAIT_MS)
            page.get_by_text("Working out").wait_for(state="detached", timeout=LONGEST_WAIT_MS)
            seconds_to_total = time.monotonic() - start
            clicks = time_clicks(page)
        finally:
            server.terminate()
    return (
        f"up in {seconds_to_open:.1f} s, with every line in {seconds_to_total:.1f} s; "
        f"a click takes {np.median(clicks):.0f} ms, and at most {max(clicks):.0f}"
    )


def time_clicks(page: Page) -> list[float]:
    """Book the chain ladder, then click ratios from all over the triangle, and give each click's milliseconds."""
    page.click("#to-reserve")
    page.wait_for_selector("[data-key^=ratio]")
    page.evaluate(CLICK, "book the chain ladder")
    keys = page.locator("[data-key^=ratio]").evaluate_all("cells => cells.map((cell) => cell.dataset.key)")
    stride = len(keys) // CLICKS
    return [page.evaluate(CLICK, key) for key in keys[::stride][:CLICKS]]


if __name__ == "__main__":
    main()
