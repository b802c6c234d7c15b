import base64
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from fjsp_pyg import Instance, generate, load_policy, solve
from fjsp_pyg.env import Env, EnvConfig, to_dataframes
from fjsp_pyg.env.features.families import FAMILIES, KINDS, available
from fjsp_pyg.env.features.meanings import describe_columns
from fjsp_pyg.viz import explore
from tests.helpers import EXAMPLE, ODD_NAMES, odd_shop, optimum, random_network, refusal

pytestmark = pytest.mark.slow

SHOP = generate("sd2", 5, 4, seed=3)


def data_of(exploration):
    data = json.loads(re.search(r'id="data">(.*?)</script>', exploration.page, re.DOTALL)[1])
    for decision in data["decisions"]:
        decision |= json.loads(zlib.decompress(base64.b64decode(decision["packed"])))
    return data


def taken_in(decision):
    return [action for action in decision["actions"] if action["isTaken"]]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("daniel-sd2", "sd2"), ("default", "sd2"), ("hgnn-sd1", "sd1"), ("floor", "plant+people+assembly")],
)
def test_the_episode_is_the_policys_greedy_plan(name, kind):
    shop = generate(kind, 5, 4)
    data, plan = data_of(explore(shop, name)), solve(shop, "policy", policy=name)
    taken = sorted(action["ends"] for decision in data["decisions"] for action in taken_in(decision))
    assert taken == [list(pair) for pair in enumerate(plan.machine.tolist())]
    assert [bar["start"] for bar in sorted(data["bars"], key=lambda bar: bar["ends"])] == plan.start.tolist()
    assert data["completions"][-1] == pytest.approx(plan.cost)
    assert min(data["costs"]) >= 0


def test_the_page_has_the_states_own_features_probabilities_and_attention():
    policy = load_policy("daniel-sd2")
    env = Env(SHOP, policy.env)
    first, frames = data_of(explore(SHOP, policy, costs=False))["decisions"][0], to_dataframes(env)
    output = policy.network()(env.state, return_attention_weights=True)
    np.testing.assert_allclose(first["nodes"]["operation"]["x"], frames["operation"], rtol=0.006, atol=1e-6)
    chances = [action["chance"] for action in first["actions"]]
    np.testing.assert_allclose(chances, output.log_probability.exp().detach(), rtol=0.006)
    (rivals,) = (edges for edges in first["edges"] if edges["type"][1] == "competes")
    order = np.lexsort(np.array(rivals["ends"]).T)
    np.testing.assert_allclose(np.array(rivals["x"])[order], frames["competition"], rtol=0.006, atol=1e-5)
    for found, expected in zip(rivals["attention"], output.attention["machine"], strict=True):
        np.testing.assert_allclose(np.array(found)[order], expected.detach(), atol=0.0051)


def test_the_cost_falls_on_the_decision_that_lost_the_optimum():
    # A non-delay policy must put the hub on the mill at once, where the axle needs it first.
    shop = Instance.from_lists({"Axle": [{"Saw": 1}, {"Mill": 1}, {"Saw": 9}], "Hub": [{"Mill": 9}]})
    data = data_of(explore(shop, "daniel-sd2"))
    assert (data["completions"][0], data["completions"][-1]) == (optimum(shop), 19)
    costly = [(taken_in(each)[0]["ends"][0], cost) for each, cost in zip(data["decisions"], data["costs"]) if cost]
    assert costly == [(3, 8)]


def test_a_policy_disagrees_with_another_and_never_with_itself():
    def disagreements(against):
        return [
            each["disagrees"] for each in data_of(explore(SHOP, "default", against=against, costs=False))["decisions"]
        ]

    assert not any(disagreements("default"))
    assert any(disagreements(random_network().to_policy()))


def test_a_users_own_layers_features_and_edges_appear():
    network = random_network(
        "model.operation_layer._target_=torch_geometric.nn.GATConv",
        "env.own_operation_features=[tests.own_code.unscheduled]",
        "env.own_edges=[tests.own_code.first_choice]",
    )
    data = data_of(explore(SHOP, network.to_policy(), costs=False))
    first = data["decisions"][0]
    assert data["columns"]["operation"][-1][0] == "tests.own_code.unscheduled"
    assert {row[-1] for row in first["nodes"]["operation"]["x"]} == {1}
    assert len(first["edges"]) == 3
    assert np.shape(first["edges"][0]["attention"])[::2] == (2, 4)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_feature_has_a_meaning(family):
    names = {f"{kind}_features": available(family, kind) for kind in KINDS}
    config = EnvConfig(family, may_use=True, window=None if family == "hgnn" else 3, **names)
    assert [name for kind in KINDS for name, meaning in describe_columns(config, kind) if not meaning] == []


def test_a_large_shop_shows_a_part_around_each_decision():
    data = data_of(explore(generate("sd2", 60, 20), "daniel-sd2", costs=False, first=1191))
    assert (data["firstNumber"], len(data["decisions"]), data["total"]) == (1191, 10, 1200)
    early = data_of(explore(generate("job_shop", 30, 20), "default", costs=False))["decisions"][0]
    assert len(early["nodes"]["operation"]["id"]) < early["sizes"]["operation"]
    assert {action["ends"][0] for action in taken_in(early)} <= set(early["nodes"]["operation"]["id"])
    assert "first" in refusal(explore, SHOP, first=1000)


def test_the_command_writes_the_page_and_replaces_only_its_own(fjsp):
    for _ in range(2):
        assert fjsp("explore", EXAMPLE, "--against", "daniel-sd2", "--no-costs", "--out", "episode.html").status == 0
    assert not re.search(r"https?://|src=|href=", Path("episode.html").read_text())
    Path("episode.html").write_text("mine")
    assert fjsp("explore", EXAMPLE, "--out", "episode.html").refused("--force")
    assert fjsp("explore", EXAMPLE, "--out", "episode.png").refused(".html")


class Page:
    def __init__(self, browser):
        self.browser = browser
        self.wait_for("Decision 1 ")

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.all(selector)[0].text

    def wait_for(self, position):
        WebDriverWait(self.browser, 20, 0.02).until(lambda _: self.text("#position").startswith(position))

    def marked(self, picture):
        return [each.get_attribute("data-key") for each in self.all(f"#{picture} .marked")]


@pytest.fixture
def show(browser, tmp_path):
    def show(exploration):
        exploration.write(tmp_path / "episode.html")
        browser.get((tmp_path / "episode.html").as_uri())
        return Page(browser)

    yield show
    assert browser.get_log("browser") == []


def test_the_keys_the_slider_and_the_jumps_step_through_the_decisions(show):
    exploration = explore(SHOP, "daniel-sd2", against="daniel-sd1")
    page, decisions = show(exploration), data_of(exploration)["decisions"]
    page.all("body")[0].send_keys(3 * Keys.ARROW_RIGHT, Keys.ARROW_LEFT)
    page.wait_for("Decision 3 ")
    assert len(page.all("#chart .bar")) == 3
    assert "estimate" in page.text("#cost")
    page.all("#slider")[0].send_keys(Keys.END)
    page.wait_for("Decision 20 ")
    page.all("#earlier")[0].click()
    page.wait_for(f"Decision {max(number for number, each in enumerate(decisions, 1) if each['disagrees'])} ")
    assert "daniel-sd1 would take job" in page.text("#verdict")


def test_choosing_an_action_or_a_node_marks_it_in_all_three_views(show):
    page = show(explore(SHOP, "default", costs=False))
    row = page.all("#actions tr[data-key^=action]:not(.taken)")[0]
    _, _, operation, _, machine = row.get_attribute("data-key").split()
    row.click()
    assert page.marked("chain") == [f"node operation {operation}"]
    assert page.marked("rivals") == [f"node machine {machine}"]
    assert f"node machine {machine}" in page.marked("chart")
    assert "the operation's time on the machine" in page.text("#details")
    page.all("#rivals .node")[1].click()
    assert "node machine 1" in page.marked("chart")
    assert page.marked("chain")
    assert "Layer 2, by head" in page.text("#details")
    page.all("#details tr[data-key^=competes]")[0].click()
    assert "c_kq" in page.text("#details")
    widths = [each.get_attribute("stroke-width") for each in page.all("#rivals .edge")]
    Select(page.all("#layer")[0]).select_by_value("1")
    assert widths != [each.get_attribute("stroke-width") for each in page.all("#rivals .edge")]


def test_every_thing_on_a_page_with_people_can_be_selected_in_every_decision(show, browser):
    page = show(explore(generate("plant+people+assembly", 4, 3), "floor", against="plant"))
    clicks = browser.execute_async_script("""(async () => {
        let clicks = 0;
        for (let index = 0; index < data.decisions.length; index++) {
            await go(index);
            for (let place = index % 5; place < document.querySelectorAll("[data-key]").length; place += 5, clicks++)
                document.querySelectorAll("[data-key]")[place].dispatchEvent(new Event("click"));
        }
        arguments[0](clicks);
    })()""")
    assert clicks > 30
    assert "undefined" not in page.text("body")


def test_names_stay_text_in_the_frame_that_a_notebook_shows(browser, tmp_path):
    (tmp_path / "cell.html").write_text(f"<meta charset=utf-8>{explore(odd_shop())._repr_html_()}", "utf-8")
    browser.get((tmp_path / "cell.html").as_uri())
    browser.switch_to.frame(0)
    page = Page(browser)
    assert page.text("h1").startswith("<i>$odd$</i>")
    cells = {each.get_attribute("textContent") for each in page.all("#actions td")}
    assert set(ODD_NAMES) <= cells
    assert page.all("b, i") == []
    browser.switch_to.default_content()
    assert browser.get_log("browser") == []
