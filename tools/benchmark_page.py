"""How soon the desk's page opens, and how it pans. It needs chromium, chromedriver and an idle machine.

tools/run python tools/benchmark_page.py
"""

import dataclasses
import datetime
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from benchmarking import FRESH_SEED, Rows, run_parts, shown, timed
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.expected_conditions import presence_of_element_located
from selenium.webdriver.support.ui import WebDriverWait

from fjsp_pyg import generate
from fjsp_pyg.shop.times import Dates

# It scrolls once in each frame, and returns the frames' times.
PANNING = """
const done = arguments[0], view = document.getElementById("view"), times = [];
const frame = (time) => {
  view.scrollLeft += 12;
  times.push(time) < 180 ? requestAnimationFrame(frame) : done(times);
};
requestAnimationFrame(frame);
"""
PAINTED = "requestAnimationFrame(() => setTimeout(arguments[0]))"


def _browser() -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("headless", "disable-background-networking", "window-size=1400,900"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:  # it cannot start as root
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def _accept_a_plan(browser: webdriver.Chrome, link: str) -> None:
    browser.get(link)
    browser.find_element(By.CSS_SELECTOR, "[data-typed=seconds]").send_keys("0.5")
    for action, then in (("plan", "[data-action=accept]"), ("accept", "#history")):
        browser.find_element(By.CSS_SELECTOR, f"[data-action={action}]").click()
        WebDriverWait(browser, 400).until(presence_of_element_located((By.CSS_SELECTOR, then)))


def _measured(browser: webdriver.Chrome, path: Path) -> list[str]:
    def opening() -> None:
        browser.get(link)
        browser.execute_async_script(PAINTED)

    line = [sys.executable, "-m", "fjsp_pyg", "desk", str(path), "--port", "0", "--no-browser"]
    for has_plan in (False, True):
        with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as desk:
            try:
                assert desk.stdout
                link = desk.stdout.readline().split()[-1]
                if not has_plan:
                    _accept_a_plan(browser, link)
                    continue
                seconds = timed(opening), timed(opening)
                frames = np.diff(browser.execute_async_script(PANNING)) / 1000
            finally:
                desk.terminate()
    return [shown(each) for each in (*seconds, *np.quantile(frames, [0.5, 0.95]))]


def page(folder: Path) -> Rows:
    """The small shop is the baseline. A frame takes 16.7 ms at best."""
    rows = [["Operations", "Opening, in a fresh desk", "Opening again", "Median frame", "95th percentile"]]
    with _browser() as browser:
        for jobs in (30, 390):
            shop = generate("plant", jobs, 20, seed=FRESH_SEED)
            start = datetime.datetime.combine(datetime.date.today() + datetime.timedelta(7), datetime.time())
            dataclasses.replace(shop, dates=Dates(start, "min")).write(path := folder / f"{jobs}.json")
            rows.append([f"{shop.num_operations:,}", *_measured(browser, path)])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, page)
