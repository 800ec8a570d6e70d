import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import mistar
from mistar.evaluation import download
from mistar.evaluation.sets import further_sets, instance_names, load_set, published_sets


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The address of tmp_path/source.zip on a loopback server, with an empty cache."""
    for module in ("download", "sets"):
        monkeypatch.setattr(f"mistar.evaluation.{module}.cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/source.zip"
    server.shutdown()
    server.server_close()


def pack(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(f"FJSP-DRL-commit/data/{name}", content)


@pytest.fixture
def stand_ins(monkeypatch):
    """Ten files of our own, which pass for the published ones."""
    contents = [f"1 1 1\n1 1 1 {number}".encode() for number in range(1, 11)]
    monkeypatch.setitem(published_sets()["brandimarte"], "sha256", download.digest(contents))
    return {
        f"BenchData/Brandimarte/BrandimarteMk{index + 1}.fjs": each
        for index, each in enumerate(contents)
    }


def test_a_set_is_fetched_once_and_found_by_default(served, stand_ins, tmp_path, monkeypatch):
    pack(tmp_path / "source.zip", stand_ins)
    download.download_sets(["brandimarte"], served)
    (tmp_path / "source.zip").unlink()
    download.download_sets(["brandimarte"], served)
    monkeypatch.delenv("MISTAR_DATA", raising=False)
    assert [entry.instance.horizon for entry in load_set("brandimarte")] == list(range(1, 11))


def test_altered_files_are_not_stored(served, stand_ins, tmp_path):
    pack(
        tmp_path / "source.zip",
        {**stand_ins, "BenchData/Brandimarte/BrandimarteMk3.fjs": b"altered"},
    )
    with pytest.raises(mistar.InputError, match="differ"):
        download.download_sets(["brandimarte"], served)
    assert not list((tmp_path / "cache").iterdir())


def test_without_the_source_it_says_how_to_do_it_by_hand(served, stand_ins, tmp_path):
    by_hand = tmp_path / "cache" / download.ARCHIVE_NAME
    with pytest.raises(mistar.InputError, match=f"save it as {by_hand}"):
        download.download_sets(["brandimarte"], served)
    pack(by_hand, stand_ins)
    assert (
        len(list((download.download_sets(["brandimarte"], served) / "brandimarte").iterdir())) == 10
    )


def test_the_digests_are_those_of_the_real_sets(served, benchmarks, tmp_path):
    members = {}
    for name in published_sets():
        family, _, size = name.partition("_")
        for number, instance in enumerate(instance_names(name), start=1):
            member = {
                "sd1": f"SD1/{size}/{95 + number}_10j_5m",
                "sd2": f"SD2/{size}+mix/{size}+mix_{number}",
                "hurink": f"BenchData/Hurink_{size}/Hurink{size.title()}{number + 3}",
                "brandimarte": f"BenchData/Brandimarte/BrandimarteMk{number}",
            }[family]
            members[f"{member}.fjs"] = (benchmarks / name / f"{instance}.fjs").read_bytes()
    pack(
        tmp_path / "source.zip", {**members, "BenchData/Hurink_edata/HurinkEdata1.fjs": b"not ours"}
    )
    assert len(list(download.download_sets([], served).rglob("*.fjs"))) == 1330


def test_the_further_sets_come_file_by_file_with_their_values(served, benchmarks, tmp_path):
    for name, source in further_sets().items():
        for file, instance in zip(source["files"], instance_names(name), strict=True):
            path, original = (
                tmp_path / source["folder"] / file,
                benchmarks / name / f"{instance}.{source.get('suffix', 'txt')}",
            )
            path.parent.mkdir(parents=True, exist_ok=True)
            if file.endswith(".zip"):
                pack(path, {"shop.txt": original.read_bytes()})
            else:
                path.write_bytes(original.read_bytes())
    url = served.removesuffix("/source.zip")
    cache = download.download_sets(list(further_sets()), served, url)
    assert len(list(cache.rglob("*.txt"))) == 216
    assert load_set("workers", cache, 1)[0].references["reference"] == 85
    assert load_set("lawrence_operators_4", cache, 1)[0].references["reference"] == 713
    assert load_set("behnke", cache, 3)[2].references == {"reference": 228, "best_known": 228}
    [la01] = load_set("lawrence_tardiness", cache, 1)
    cost = mistar.solve(la01.instance, iterations=300_000, threads=1).cost
    assert cost == la01.references["reference"] == 2299


def test_a_further_set_that_cannot_be_fetched_says_where_to_put_it(served, tmp_path):
    with pytest.raises(mistar.InputError, match=f"into {tmp_path / 'cache' / 'yfjs'}"):
        download.download_sets(["yfjs"], served, served)
