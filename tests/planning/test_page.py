import datetime
import json
import re

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from fjsp_pyg import Instance, generate, read, solve
from fjsp_pyg.planning.reports.handouts import CARRIED_OVER
from fjsp_pyg.shop.plan import rows_of
from tests.helpers import ODD_NAMES, ROOT, odd_shop


@pytest.fixture
def show(browser, tmp_path):
    def show(schedule):
        schedule.write(tmp_path / "plan.html")
        assert not re.search(r"https?://|src=|href=", (tmp_path / "plan.html").read_text())
        browser.get((tmp_path / "plan.html").as_uri())
        return lambda selector: browser.find_elements(By.CSS_SELECTOR, selector)

    yield show
    assert browser.get_log("browser") == []


def solid_bars(browser):
    script = "return [...document.querySelectorAll('.bar')].filter(bar => getComputedStyle(bar).opacity == 1)"
    return sorted(browser.execute_script(f"{script}.map(bar => Number(bar.dataset.index))"))


def test_people_and_tools_have_rows_and_outside_steps_lie_side_by_side(show):
    schedule = solve(generate("plant+people+tools+outside", 20, 5, seed=1), "spt")
    shop, find = schedule.instance, show(schedule)
    assert [label.get_attribute("title") for label in find(".name span")] == list(shop.asset_names)
    assert len(find(".bar")) == shop.num_operations + (schedule.units >= 0).sum()
    outside = find(".row .lane")[1 + int(shop.machine_unlimited.argmax())]
    assert len({bar.rect["y"] for bar in outside.find_elements(By.CSS_SELECTOR, ".bar")}) > 1


def test_hover_zoom_job_and_critical_path_work_at_2000_operations(browser, show):
    schedule = solve(generate("sd2", 100, 20), "mwkr")
    find, longest = show(schedule), int((schedule.end - schedule.start).argmax())
    assert len(solid_bars(browser)) == 2000
    (bar,), row = find(f'[data-index="{longest}"]'), rows_of(schedule)[longest]
    width = bar.rect["width"]
    for _ in range(2):
        find("#zoom-in")[0].click()
    assert bar.rect["width"] == pytest.approx(4 * width, abs=3)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center', inline: 'center'})", bar)
    ActionChains(browser).move_to_element(bar).perform()
    assert (
        f"Order {row.job}, step {row.operation}\nMachine {row.machine}\nFrom {row.start} to {row.end}"
        in find("#details")[0].text
    )
    bar.click()
    assert solid_bars(browser) == list(range(longest // 20 * 20, longest // 20 * 20 + 20))
    bar.click()
    find("#critical")[0].click()
    assert solid_bars(browser) == sorted(schedule.critical_path())
    find("#fit")[0].click()
    assert bar.rect["width"] == pytest.approx(width, abs=1)


def test_names_stay_text_in_the_page(browser, show):
    find = show(solve(odd_shop(), "spt"))
    assert browser.title == find("h1")[0].text == "<i>$odd$</i>"
    offered = {option.get_attribute("value") for option in find("option")}
    assert {label.text for label in find(".name span")} == offered == set(ODD_NAMES)
    assert find("b, i") == []


def test_the_page_shows_dates_breaks_changeovers_due_dates_downtime_and_the_present(browser, show):
    shop = read(ROOT / "docs/examples/plant")
    events = {"now": "2027-02-01 09:00", "down": {"Booth": ("2027-02-02 06:00", "2027-02-03 09:00")}}
    schedule = solve(shop, "atc", from_plan=solve(shop, "atc"), **events)
    find = show(schedule)
    assert len(find(".lane .changeover")) == len(schedule.changeover_spans()) > 0
    late = {bar.get_attribute("data-index") for bar in find(".bar.late")}  # each is also on its people's rows
    assert len(late) == len(find(".due.missed")) == len(schedule.late_jobs) > 0
    assert len(find(".lane .now")) == shop.num_machines + shop.num_units == 10
    assert (len(find(".lane .break")) > 6, bool(find(".bar.roomy"))) == (True, True)
    assert find(".tick")[0].text.startswith("Mon")
    ActionChains(browser).move_to_element(find(".lane .down")[0]).perform()
    assert find("#details")[0].text == "Down from 2027-02-02 06:00 to 2027-02-03 09:00"


def test_the_report_folds_closed_hours_and_leads_from_an_order_to_what_it_waits_for(browser, show):
    schedule = solve(read(ROOT / "docs/examples/plant"), "fifo")
    find = show(schedule)
    assert [tab.text for tab in find("#tabs button")] == ["Chart", "Lists", "Orders", "Reasons", "Load"]
    find("#fit")[0].click()
    width = find(".bar")[0].rect["width"]
    find("#fold")[0].click()
    assert find(".bar")[0].rect["width"] > 1.2 * width
    find("#tabs button")[1].click()
    listed = [row for row in find("#lists tbody tr") if row.is_displayed()]
    assert sum(CARRIED_OVER not in row.text for row in listed) == schedule.instance.num_operations + len(
        schedule.unit_spans()
    )
    find("#tabs button")[2].click()
    last = schedule.instance.job_names[schedule.job_end.argmax()]
    next(button for button in find("#orders button") if button.text == last).click()
    assert {int(bar.get_attribute("data-index")) for bar in find(".chain")} == set(schedule.critical_path())


def test_names_stay_text_in_the_report(browser, show):
    draft = odd_shop().to_dict()
    draft["jobs"] = [job | {"due": 0} for job in draft["jobs"]]
    find = show(solve(Instance.from_dict(draft), "spt"))
    assert {cell.get_attribute("textContent") for cell in find("#orders td:first-child")} == set(ODD_NAMES)
    assert find("section b") == []


_EDGES = "return [...document.querySelectorAll(arguments[0])].map(each => each.getBoundingClientRect().left)"


@pytest.mark.parametrize("rule", ["fifo", "spt", "edd", "mwkr"])
def test_each_bar_lies_between_the_ticks_around_its_start_folded_or_not(browser, show, rule):
    draft = read(ROOT / "docs/examples/plant").to_dict()
    long_name = "The long-named five-axis machining centre in the far hall"
    shop = Instance.from_dict(json.loads(json.dumps(draft).replace('"Booth"', f'"{long_name}"')))
    assert long_name in shop.machine_names
    schedule = solve(shop, rule)
    find = show(schedule)
    starts = [row.start for row in rows_of(schedule)]
    for control in ("#fit", "#fold", "#zoom-in"):
        find(control)[0].click()
        lefts = [browser.execute_script(_EDGES, f'[data-spot="{index}"]')[0] for index in range(len(starts))]
        labels = [tick.get_attribute("textContent")[4:] for tick in find(".tick")]
        assert len(labels) > 1
        for label, left in zip(labels, browser.execute_script(_EDGES, ".tick")):
            time = datetime.datetime.fromisoformat(label if label.startswith("2027") else f"2027-{label}")
            assert all(edge >= left - 1 for edge, start in zip(lefts, starts) if start >= time)
            assert all(edge <= left + 1 for edge, start in zip(lefts, starts) if start <= time)


def test_an_order_comes_into_view_the_chart_is_dragged_and_back_returns(browser, show):
    schedule = solve(generate("plant", 120, 10, seed=2), "atc")
    find = show(schedule)
    for _ in range(3):
        find("#zoom-in")[0].click()
    scrolled = "return document.getElementById('view').scrollLeft"
    before = browser.execute_script(scrolled)
    ActionChains(browser).drag_and_drop_by_offset(find("#view")[0], -200, 0).perform()
    assert browser.execute_script(scrolled) == pytest.approx(before + 200, abs=2)
    find("[data-tab=orders]")[0].click()
    find("#orders button")[0].click()
    edges = browser.execute_script(_EDGES, ".bar.picked")
    assert 0 < min(edges) <= max(edges) < browser.execute_script("return innerWidth")
    browser.back()
    assert find("#orders")[0].is_displayed()
    browser.back()
    assert browser.execute_script(scrolled) == pytest.approx(before + 200, abs=2)


def test_the_lists_show_one_person_s_work(show):
    schedule = solve(read(ROOT / "docs/examples/plant"), "atc")
    unit = schedule.unit_spans()[0][0]
    find = show(schedule)
    find("[data-tab=lists]")[0].click()
    find("#find")[0].send_keys(schedule.instance.unit_names[unit])
    assert [each.text for each in find("#lists h2") if each.is_displayed()] == [schedule.instance.unit_names[unit]]
    begun = [row for row in find("#lists tbody tr") if row.is_displayed() and CARRIED_OVER not in row.text]
    assert len(begun) == sum(span[0] == unit for span in schedule.unit_spans())
