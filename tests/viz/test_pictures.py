import itertools
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from fjsp_pyg import Instance, generate, load_policy, read, solve
from fjsp_pyg.env import Env
from fjsp_pyg.viz import draw_state
from tests.helpers import ODD_NAMES, ROOT, odd_shop, random_network, step_at_random

pytestmark = pytest.mark.filterwarnings("ignore:.*(font|Glyph).*")


def overlapping_labels(figure):
    FigureCanvasAgg(figure).draw()
    hidden = {tick.label1 for ax in figure.axes for tick in ax.xaxis.majorTicks if tick.get_loc() > max(ax.get_xlim())}
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text() and text not in hidden]
    assert len(texts) > 10
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts]
    return [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)]


@pytest.mark.slow
@pytest.mark.parametrize("size", [(3, 3), (20, 10)])
@pytest.mark.parametrize("name", ["default", "daniel-sd2"])
def test_no_labels_overlap(size, name):
    shop, policy, rng = generate("sd2", *size), load_policy(name), np.random.default_rng(0)
    env = Env(shop, policy.env)
    assert overlapping_labels(draw_state(env, competition="least_time")) == []
    for _ in range(shop.num_operations // 3):
        step_at_random(env, rng)
    assert overlapping_labels(draw_state(env, policy, layer=1)) == []
    assert overlapping_labels(solve(shop, "policy", policy=policy).plot()) == []


def panel(figure, title):
    return next(ax for ax in figure.axes if title in ax.get_title("left"))


def test_a_state_shows_breaks_and_prints_the_weights_of_its_attention():
    policy = load_policy("plant")
    figure = draw_state(Env(generate("full_flexibility+shifts", 30, 3), policy.env), policy)
    matrix = panel(figure, "attention of k to q")
    assert sum(float(text.get_text()) for text in matrix.texts) == pytest.approx(3, abs=0.05)  # one for each row
    assert matrix.images[0].colorbar is not None
    assert "break" in [each.get_label() for each in panel(figure, "operations scheduled").collections]


def test_a_state_shows_which_machine_takes_which_job():
    shop = Instance.from_lists({"Hub": [{"Mill": 1, "Saw": 9}], "Pin": [{"Lathe": 2}]})
    network = random_network("model=relative", "env=contested", "+model.prior={time:9,excess:-20}")
    figure = draw_state(Env(shop, network.env), network.to_policy())
    turns = [label.get_text() for label in panel(figure, "Turns").get_yticklabels()]
    assert turns == ["Mill takes job Hub", "Lathe takes job Pin", "Saw waits"]
    assert overlapping_labels(figure) == []


def test_the_chart_has_a_bar_for_each_operation_at_its_place():
    schedule = solve(generate("sd2", 4, 3), "spt")
    boxes = [path.get_extents() for path in schedule.plot().axes[0].collections[0].get_paths()]
    found = [(box.x0, box.x1, round((box.y0 + box.y1) / 2)) for box in boxes]
    assert found == list(zip(schedule.start, schedule.end, schedule.machine))


def test_names_stay_text_in_every_picture(tmp_path):
    shop = odd_shop()
    schedule = solve(shop, "spt")
    for suffix in ("png", "pdf", "svg"):
        schedule.write(tmp_path / f"plan.{suffix}")
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")
    assert set(ODD_NAMES) <= set(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())
    assert draw_state(Env(shop, load_policy().env), load_policy())._repr_png_().startswith(b"\x89PNG")
    assert {"<b>x</b>", "$x_1$"} <= set(ElementTree.fromstring(shop._repr_html_()).itertext())
    assert "data:image/png" in schedule._repr_html_()


def test_the_chart_the_summary_and_the_workbook_show_the_rules_of_a_real_shop(tmp_path):
    shop = read(ROOT / "docs/examples/plant", start="2027-02-01")
    schedule = solve(shop, "atc", objective="makespan", down={"Booth": "2027-02-03 09:00"})
    (ax,), late = schedule.plot().axes, next(iter(schedule.late_jobs))
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"break", "changeover", "down", "due date", f"{late} (late)"} <= legend
    assert any(text.get_text().split()[-1] == "10" for text in ax.texts)
    assert all(
        words in str(schedule) for words in (f"{late} by", "changeover(s)", "Booth is down", "--objective tardiness")
    )
    schedule.write(tmp_path / "plan.xlsx")
    sheets = pandas.read_excel(tmp_path / "plan.xlsx", sheet_name=None)
    assert set(sheets["jobs"].dropna()["job"]) == set(schedule.late_jobs)
    assert (sheets["plan"]["changeover"].sum() > 0, len(sheets["breaks"]) > 6, len(sheets["downtime"])) == (
        True,
        True,
        1,
    )
    assert draw_state(Env(shop, load_policy("plant").env), load_policy("plant"))._repr_png_().startswith(b"\x89PNG")


def test_a_paused_operation_is_named_in_its_longest_stretch_of_work():
    shop = Instance.from_dict(
        {
            "machines": [{"name": "M", "breaks": [[1, 20], [28, 30]]}],
            "jobs": [{"name": "A", "operations": [{"name": "1", "times": {"M": 10}}]}],
        }
    )
    (label,) = solve(shop, "spt").plot().axes[0].texts
    assert label.get_position() == (24, 0)


def test_a_state_shows_the_true_chance_of_a_machine_that_has_to_take_something():
    network = random_network("env.dispatch=many")
    network.actor.linears[-1].bias.data.fill_(-20)
    figure = draw_state(Env(Instance.from_lists({"Hub": [{"Mill": 1}]}), network.env), network.to_policy())
    assert [text.get_text() for text in panel(figure, "Turns").texts] == ["1.00"]


def test_a_state_is_drawn_for_an_encoder_that_reads_the_batch():
    network = random_network("model.architecture=tests.own_code.ReadsBatch")
    assert panel(draw_state(Env(generate("sd2", 3, 2)), network.to_policy()), "likeliest")
