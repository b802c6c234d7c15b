import contextlib
import json
import os
import shutil
import time

import pytest

from fjsp_pyg import InputError, read, read_plan
from fjsp_pyg.cli.main import main
from fjsp_pyg.planning.desk.server import Server
from fjsp_pyg.planning.template import template
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
BRIEF = {"seconds": "0.05"}
NOW = BRIEF | {"now": "2027-02-01 09:00"}


class Tab:
    """What the page's script sends."""

    def __init__(self, server):
        server.port = 8000
        self.server, self.client = server, server.app.test_client()
        self.load()

    def get(self, address="", **headers):
        return self.client.get(f"{self.server.link}{address}", headers=headers)

    def load(self):
        self.page = self.get().text
        self.data = json.loads(self.page.partition('id="desk">')[2].partition("</script>")[0])
        self.revision = self.data["revision"]

    def post(self, action, body=None, **headers):
        content = {"data": body} if isinstance(body, bytes) else {"json": body or {}}
        reply = self.client.post(self.server.link + action, headers={"X-Revision": self.revision} | headers, **content)
        self.revision = reply.json.get("revision", self.revision)
        return reply

    def wait(self):
        while not (status := self.get("status").json)["isOver"]:
            time.sleep(0.01)
        self.load()
        return status["refusal"]

    def plan(self, typed):
        assert self.post("type", typed).status_code == 200
        reply = self.post("plan")
        return self.wait() if reply.status_code == 200 else reply.json

    def accept(self, typed):
        assert self.plan(typed) is None
        assert self.post("accept").status_code == 200
        self.load()


@pytest.fixture
def shop(tmp_path):
    return shutil.copytree(ROOT / "docs/examples/plant", tmp_path / "plant")


@pytest.fixture
def tab(shop):
    tab = Tab(Server(shop, shop.parent))
    yield tab
    tab.server.desk.folder.close()


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_accepted_plans_are_ordinary_files_and_the_shop_is_never_written(tab, shop):
    before = files_in(shop)
    tab.accept(BRIEF)
    tab.accept(NOW | {"down": [{"machine or person": "Booth", "until": "2027-02-02 12:00"}]})
    assert tab.post("go-back", "0001").status_code == 200
    plans = [shop.with_name("plant.desk") / f"000{number}/plan.json" for number in (1, 2, 3)]
    assert [main(["check", str(shop), str(plan)]) for plan in plans] == [0, 0, 0]
    assert read_plan(read(shop), plans[1]).past.downtime.size
    assert plans[0].read_bytes() == plans[2].read_bytes() != plans[1].read_bytes()
    assert files_in(shop) == before
    for kind in ("xlsx", "csv", "json"):
        (path := shop.with_name(f"download.{kind}")).write_bytes(tab.get(f"download?plan=0002&as={kind}").data)
        assert main(["check", str(shop), str(path)]) == 0


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"now": "soon"}, "now"),
        ({"now": "2026-01-01 08:00"}, "now"),
        ({"seconds": "-1"}, "seconds"),
        ({"freeze": "never"}, "freeze"),
        ({"promise": "Nobody's"}, "promise"),
        ({"down": [{}, {"machine or person": "Moon", "until": "2027-02-02"}]}, "down.1"),
        ({"pins": [{"order": "Nobody's", "step": "10", "keep": "start"}]}, "pins.0"),
        ({"progress": [{}, {"order": "Nobody's", "step": "10", "status": "done"}]}, "progress.1"),
    ],
)
def test_bad_input_is_refused_at_its_field_and_stays(tab, typed, field):
    tab.accept(BRIEF)
    assert tab.plan(NOW | typed)["field"] == field
    tab.load()
    assert tab.data["typed"].items() >= typed.items()
    assert "not accepted yet" not in tab.page


def test_a_stale_tab_and_a_second_desk_overwrite_nothing(tab, shop):
    tab.accept(BRIEF)
    stale = Tab(tab.server)
    assert tab.plan(NOW) is None
    before = files_in(shop.parent)
    for action in ("type", "plan", "accept", "discard", "go-back", "answer", "upload"):
        assert stale.post(action, {"now": "2027-02-03"}).status_code == 409
    with pytest.raises(InputError, match="is open in another desk"):
        Server(shop, shop.parent)
    assert files_in(shop.parent) == before


def test_a_proposal_is_not_accepted_once_its_entries_or_its_shop_have_changed(tab, shop):
    tab.accept(BRIEF)
    tab.plan(NOW)
    tab.post("type", NOW | {"now": "2027-02-01 10:00"})
    assert "before your latest entries" in tab.post("accept").json["message"]
    tab.plan(NOW)
    (shop / "orders.csv").write_text((shop / "orders.csv").read_text() + "\n")
    assert "The shop has changed" in tab.post("accept").json["message"]


def test_it_opens_whole_after_a_kill_at_any_change_of_its_folder(tab, shop, tmp_path, monkeypatch):
    copies = []

    def copying_first(change):
        def changed(*arguments, **options):
            copy = tmp_path.parent / f"{tmp_path.name}-{len(copies)}"
            copies.append(shutil.copytree(tmp_path, copy))
            return change(*arguments, **options)

        return changed

    tab.accept(BRIEF)
    with monkeypatch.context() as patch:
        for name in ("rename", "replace"):
            patch.setattr(os, name, copying_first(getattr(os, name)))
        tab.accept(NOW)
    numbers = []
    for copy in copies:
        server = Server(copy / "plant", copy)
        with contextlib.closing(server.desk.folder) as folder:
            assert "All work ends" in Tab(server).page
            numbers.append((int(folder.current.path.name), bool(folder.typed)))
    assert numbers[0] == (1, False)
    assert set(numbers[1:]) == {(1, True)}


def test_stop_keeps_the_best_plan_so_far(tab):
    tab.post("type", {"seconds": "3000"})
    tab.post("plan")
    tab.post("stop")
    assert tab.wait() is None
    assert "not accepted yet" in tab.page


@pytest.mark.parametrize(
    "headers",
    [{"Host": "other.test:8000"}, {"Origin": "http://other.test"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}],
)
def test_another_host_name_or_origin_gets_no_answer(tab, headers):
    assert tab.get(**headers).status_code == tab.post("type", NOW, **headers).status_code == 403
    assert tab.server.desk.folder.typed == {}


def test_nothing_is_served_without_the_token_and_no_other_file_with_it(tab):
    tab.accept(BRIEF)
    for path in ("", "status", f"{tab.server.token[:-1]}/", "%C3%A9/"):
        assert tab.client.get(f"http://127.0.0.1:8000/{path}").status_code == 403
    for address in ("../plant/orders.csv", "static/desk.js", "?plan=../../plant", "download?plan=0001&as=toml"):
        assert tab.get(address).status_code == 404


def test_an_upload_has_a_limit_and_stays_within_the_desk(tab, tmp_path):
    assert tab.post("upload?name=../../shop.xlsx", template()).status_code == 200
    assert [path.relative_to(tmp_path).parts[:2] for path in tmp_path.rglob("shop.xlsx")] == [("plant.desk", "uploads")]
    tab.server.app.config["MAX_CONTENT_LENGTH"] = 100
    assert tab.post("upload?name=shop.xlsx", b"x" * 101).status_code == 413


def test_without_a_shop_it_offers_the_template_and_an_upload_overwrites_nothing(tmp_path):
    (tmp_path / "shop.xlsx").write_text("mine")
    tab = Tab(Server(None, tmp_path))
    assert tab.post("upload?name=shop.xlsx", tab.get("template.xlsx").data).status_code == 200
    tab.load()
    with contextlib.closing(tab.server.desk.folder):
        tab.accept(BRIEF)
    assert (tmp_path / "shop.xlsx").read_text() == "mine"
    assert (tmp_path / "shop (2).xlsx.desk/0001/plan.json").exists()


def test_the_reader_s_questions_are_answered_and_kept_as_a_mapping(tmp_path):
    (path := tmp_path / "shop.csv").write_text("job,step,machine,Zorp\n<b>A</b>,1,M,5\n<b>A</b>,2,N,7\n")
    tab = Tab(Server(path, tmp_path))
    with contextlib.closing(tab.server.desk.folder):
        assert "cannot be planned" in tab.page
        assert tab.post("answer", {"columns": [{"column": "Zorp", "is": "time"}]}).status_code == 200
        tab.load()
        tab.accept(BRIEF)
    assert "<b>A" not in tab.page
    assert read(path, mapping=tmp_path / "shop.csv.desk/mapping.toml").option_time.tolist() == [5, 7]


def test_a_desk_of_version_1_opens(tmp_path):
    shutil.copytree(ROOT / "tests/data/desk_v1", tmp_path, dirs_exist_ok=True)
    tab = Tab(Server(tmp_path / "shop.csv", tmp_path))
    with contextlib.closing(tab.server.desk.folder):
        assert ("not accepted yet" in tab.page, tab.data["typed"]["now"]) == (True, "3")
        assert tab.post("accept").status_code == 200
