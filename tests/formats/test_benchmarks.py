import dataclasses
import http.server
import statistics
import threading
import urllib.parse
from pathlib import Path

import pandas
import pytest

from fjsp_pyg import Instance, benchmark, load_policy, solve
from fjsp_pyg.formats.benchmarks import benchmark_names
from fjsp_pyg.formats.public_files import DANIEL, SCHEDULE_OPT, public_sets
from tests.helpers import refusal


@pytest.fixture
def server(shared, tmp_path, monkeypatch):
    """It serves the published files under their public paths, and can spoil the transfer of one."""

    class Files(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            _, owner, repository, commit, path = urllib.parse.unquote(self.path).split("/", 4)
            (origin,) = (each for each in (DANIEL, SCHEDULE_OPT) if each[:2] == (f"{owner}/{repository}", commit))
            path = path.removeprefix("jobshop/instances/text/Taillard1993/").replace("js.txt", ".txt")
            content = (shared / origin.in_shared / path).read_bytes()
            fault = server.faults.get(Path(path).name)
            server.asked.append(path)
            self.send_response(200)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write({"cut": content[:50], "changed": content.replace(b"1", b"2"), None: content}[fault])

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Files) as server:
        server.asked, server.faults, server.cache = [], {}, tmp_path / "cache"
        monkeypatch.delenv("FJSP_SHARED", raising=False)
        monkeypatch.setenv("FJSP_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("platformdirs.user_cache_path", lambda _: server.cache)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_set_is_fetched_once_with_its_values_and_its_credit(server, capsys):
    shops = benchmark("brandimarte")
    assert "Brandimarte (1993)" in capsys.readouterr().err
    assert [shop.name for shop in shops[:2]] == ["BrandimarteMk1", "BrandimarteMk2"]
    assert statistics.fmean(shop.best_known for shop in shops) == pytest.approx(172.1)
    assert isinstance(shops[0], Instance)
    assert [shop.digest for shop in benchmark("brandimarte")] == [shop.digest for shop in shops]
    assert len(server.asked) == 10


def test_a_changed_shop_has_no_best_known_value(server):
    shop = benchmark("brandimarte")[0]
    assert dataclasses.replace(shop, option_time=2 * shop.option_time).best_known is None


@pytest.mark.parametrize(("fault", "words"), [("cut", "could not be fetched"), ("changed", "wrong checksum")])
def test_a_spoilt_transfer_is_not_kept_and_the_next_try_mends_it(server, fault, words):
    server.faults["BrandimarteMk3.fjs"] = fault
    assert words in refusal(benchmark, "brandimarte")
    assert not list(server.cache.rglob("*Mk3*"))
    server.faults.clear()
    assert len(benchmark("brandimarte")) == 10


def test_a_damaged_copy_in_the_cache_is_fetched_again(server):
    expected = benchmark("brandimarte")[0].digest
    next(server.cache.rglob("*Mk1.fjs")).write_text("1 1 1\n1 1 1 5\n")
    assert benchmark("brandimarte")[0].digest == expected


def test_offline_the_error_says_what_to_fetch_and_where_to_put_it(server, shared):
    server.shutdown()
    server.server_close()
    message = refusal(load_policy, "authors-sd2-10x5")
    assert f"/wrqccc/FJSP-DRL/{DANIEL.commit}/trained_network/SD2/10x5%2Bmix.pth" in message
    place = Path(message.partition("put it at ")[2].removesuffix("."))
    place.write_bytes((shared / "daniel/trained_network/SD2/10x5+mix.pth").read_bytes())
    assert load_policy("authors-sd2-10x5").name == "authors-sd2-10x5"


def test_an_evaluation_takes_sets_by_name_and_measures_gaps_to_their_best_known(server, fjsp):
    outcome = fjsp("evaluate", "sets=[brandimarte,taillard]", "limit=2", "methods=[policy]", "hydra.run.dir=out")
    assert outcome.status == 0
    rows = pandas.read_csv("out/results.csv")
    assert rows["reference"].tolist() == [40, 26, 1231, 1244]
    assert rows["gap"].tolist() == pytest.approx((rows["makespan"] / rows["reference"] - 1).tolist(), abs=1e-4)
    assert "best known" in Path("out/summary.tex").read_text()
    assert len(server.asked) == 4


@pytest.mark.slow
def test_with_copies_at_hand_nothing_is_fetched_and_every_checksum_holds(server, shared, monkeypatch):
    monkeypatch.setenv("FJSP_SHARED", str(shared))
    assert len(benchmark_names()) == 17
    for name in benchmark_names():
        shops = benchmark(name)
        assert len(shops) == len(public_sets()[name])
        assert solve(shops[0], "spt").lower_bound <= shops[0].best_known
    assert server.asked == []
    monkeypatch.setenv("FJSP_SHARED", str(server.cache))
    assert "is missing" in refusal(benchmark, "taillard")


def test_an_unknown_name_lists_the_sets():
    assert "hurink_rdata" in refusal(benchmark, "rdata")
