import json
import shutil
import subprocess
import sys

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

from fjsp_pyg import read, read_plan
from fjsp_pyg.shop.plan import plan_of
from tests.helpers import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")]
_IS_OVER = "return (!window.isOld && document.readyState == 'complete') || document.querySelector('.refusal')"


class Planner:
    """Uses only the keyboard."""

    def __init__(self, browser, shop):
        self.browser, self.shop, self.process = browser, shop, None

    def start(self):
        command = [sys.executable, "-m", "fjsp_pyg", "desk", self.shop, "--port", "0", "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.browser.get(self.process.stdout.readline().split()[-1])

    def kill(self):
        with self.process:
            self.process.kill()

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def until(self, script):
        WebDriverWait(self.browser, 400, 0.05).until(lambda browser: browser.execute_script(script))

    def press(self, selector):
        self.find(selector).send_keys(Keys.ENTER)

    def type(self, selector, text):
        self.find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.TAB)

    def enter(self, table, *cells):
        self.press(f"[data-add={table}]")
        self.browser.switch_to.active_element.send_keys(Keys.TAB.join(cells), Keys.TAB)

    def does(self, selector, keys=Keys.ENTER):
        """Returns the refusals, with their fields."""
        self.browser.execute_script("window.isOld = true")
        self.find(selector).send_keys(keys)
        self.until(_IS_OVER)
        refusals = self.browser.find_elements(By.CSS_SELECTOR, ".refusal")
        return [(each.find_element(By.XPATH, "..").get_attribute("data-field"), each.text) for each in refusals]

    def plan(self):
        self.press("[data-tab=replan]")
        self.type("[data-typed=seconds]", "0.2")
        return self.does("[data-action=plan]")


@pytest.fixture
def planner(browser, tmp_path):
    planner = Planner(browser, shutil.copytree(ROOT / "docs/examples/plant", tmp_path / "plant"))
    planner.start()
    yield planner
    planner.kill()
    browser.set_window_size(1400, 900)


def test_a_week_by_keyboard_in_a_narrow_window_with_a_kill(planner, browser, tmp_path):
    def accepted(number):
        assert planner.does("[data-action=accept]") == []
        return plan_of(read_plan(read(planner.shop), tmp_path / f"plant.desk/000{number}/plan.json"))

    browser.set_window_size(500, 900)
    planner.type("[data-typed=start]", "2027-02-01 06:00")
    assert planner.plan() == []
    first = accepted(1)
    done = min(first.rows, key=lambda row: row.end)
    last = max(first.rows, key=lambda row: row.end)

    planner.press("[data-tab=floor]")
    planner.type("[data-typed=now]", f"{done.end:%Y-%m-%d %H:%M:%S}")
    planner.press("#confirm")
    planner.until("return document.getElementById('said').textContent")
    planner.enter("progress", done.job, done.operation, "", str(done.tally.pieces - 1), "1")
    planner.enter("down", "Moon", "", "2027-02-03 12:00")
    ((field, message),) = planner.plan()
    assert (field, "Moon" in message) == ("down.0", True)
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")

    planner.kill()
    planner.start()
    planner.press("[data-tab=floor]")
    assert planner.find("[data-table=down] input").get_attribute("value") == "Moon"
    planner.type("[data-table=down] input", "Booth")
    planner.press("[data-tab=replan]")
    planner.type("[data-typed=promise]", last.job)
    planner.enter("pins", last.job, last.operation, "machine")
    assert planner.plan() == []
    assert f"{done.job} (lot 2), 1 piece" in planner.find("#replan").text
    second = accepted(2)
    assert (list(second.promises), [row[:2] for row in second.rows if row.pin]) == ([last.job], [last[:2]])

    assert planner.plan() == planner.does("[data-action=discard]") == []
    planner.press("[data-tab=history]")
    assert planner.does("[data-action=go-back]") == []
    assert "Plan 3 is accepted" in planner.find(".notice").text
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_a_what_if_stands_beside_the_accepted_plan(planner, tmp_path):
    planner.plan()
    planner.does("[data-action=accept]")
    shop = read(planner.shop).to_dict()
    shop["jobs"].pop()
    (tmp_path / "fewer.json").write_text(json.dumps(shop))
    planner.press("[data-tab=replan]")
    planner.type("[data-typed=seconds]", "0.2")
    planner.press("[data-tab=what-if]")
    assert planner.does("[data-upload=what-if]", str(tmp_path / "fewer.json")) == []
    assert "with the change" in planner.find("#what-if").text
    assert "Plan 1 is accepted" in planner.find(".notice").text
