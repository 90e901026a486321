import datetime
import gzip
import io
import os
import pickle
import tarfile
import zipfile
from decimal import Decimal

import fsspec
import pytest
import twigrep
from samples import feed


def texts(query, source, **options):
    return [match.text for match in twigrep.find(query, source, **options)]


def test_a_match_has_its_parts(shop):
    fields = {"id": "g:id", "price": "number(g:price)", "none": "x", "all[]": "title | g:brand", "two": "title | g:id"}
    [match] = twigrep.find("//item[g:price < $most]", shop, variables={"most": 1}, fields=fields, line_numbers=True)
    assert match.xml.startswith('<item xmlns:g="http://example.com/goods"><g:id>1</g:id>')
    assert match.text == "1Bolt, M4Acme0.20900"
    assert match.fields == {"id": "1", "price": 0.2, "none": None, "all": ["Bolt, M4", "Acme"], "two": "1|Bolt, M4"}
    assert (match.kind, match.file, match.line) == ("element", str(shop), 5)
    written = shop.read_bytes()[match.offset : match.end_offset]
    assert written.startswith(b"<item>") and written.endswith(b"</item>")


@pytest.mark.parametrize(
    "value",
    ["é", "", True, -7, 2.5, 1e300, float("-inf"), Decimal("1.25"), datetime.date(2024, 2, 29),
     datetime.datetime(2024, 2, 29, 10, 0, 0, 250000, datetime.UTC)],
)  # fmt: skip
def test_a_variable_keeps_its_type(value):
    [match] = twigrep.find("$v", b"", variables={"v": value})
    assert (match.value, type(match.value)) == (value, type(value))


def test_a_query_is_bound_and_pickled():
    query = twigrep.Query("//item[@id = $ids]/name", parameters=["ids"])
    with pytest.raises(twigrep.QueryError, match="has no value"):
        query.count(feed(5))
    bound = pickle.loads(pickle.dumps(query.bind(ids=[1, 3])))
    assert [match.text for match in bound.find(feed(5))] == ["é1", "é3"]
    assert bound.bind(ids=None).count(feed(5)) == 0
    assert "BlossomTree" in bound.explain()
    with pytest.raises(twigrep.QueryError, match=r"no parameter \$id"):
        query.bind(id=1)


@pytest.mark.parametrize("threads", [1, 3])
def test_every_kind_of_source_gives_the_same(tmp_path, threads):
    xml = feed(30_000)
    path = tmp_path / "feed.xml"
    path.write_bytes(xml)
    (tmp_path / "feed.gz").write_bytes(gzip.compress(xml, 1))
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        archive.write(path, "inner.xml")
    fsspec.filesystem("memory").pipe("/feed.xml", xml)
    prefixed = io.BytesIO(b"junk" + xml)
    prefixed.seek(4)

    class OnlyRead:
        read = io.BytesIO(xml).read

    with path.open("rb") as file, gzip.open(tmp_path / "feed.gz") as unzipped:
        for source in [
            path, str(path), [path], tmp_path / "*.xml", tmp_path / "feed.gz", tmp_path / "feed.zip",
            f"{tmp_path}/feed.zip!inner.xml", (tmp_path / "feed.zip").read_bytes(), xml, bytearray(xml),
            gzip.compress(xml, 1), file, unzipped, prefixed, OnlyRead(), "memory://feed.xml", path.as_uri(),
        ]:  # fmt: skip
            assert texts("//item/@id", source, threads=threads) == list(map(str, range(30_000)))
        assert not file.closed


@pytest.mark.parametrize("threads", [1, 3])
def test_many_files_come_in_order(tmp_path, threads):
    folder = tmp_path / "all"
    folder.mkdir()
    for n in range(500):
        (folder / f"{n:03}.xml").write_text(f"<a>{n}</a>")
    with tarfile.open(folder / "250.y.tgz", "w:gz") as archive:
        archive.add(folder / "007.xml", "seven.xml")
    (folder / "notes.txt").write_text("no XML")
    (folder / ".hidden.xml").write_text("<a>hidden</a>")
    expected = [*map(str, range(251)), "7", *map(str, range(251, 500))]
    assert texts("/a", folder, threads=threads) == expected
    assert texts("/a", folder.as_uri(), threads=threads) == expected
    assert texts("/a", [b"<a>x</a>", folder, io.BytesIO(b"<a>y</a>")], threads=threads) == ["x", *expected, "y"]
    assert texts("sum(collection()/a)", folder, threads=threads) == [str(sum(map(int, expected)))]

    (folder / "300.xml").write_text("<a>")
    found = []
    with pytest.raises(twigrep.InputError) as caught:
        found.extend(match.text for match in twigrep.find("/a", folder, threads=threads))
    assert (found, caught.value.file) == (expected[:301], str(folder / "300.xml"))


def test_a_folder_on_s3(s3):
    system, options = s3
    system.pipe({"data/find/1.xml": feed(2), "data/find/2.xml.gz": gzip.compress(feed(3)), "data/find/_SUCCESS": b""})
    assert texts("count(//item)", "s3://data/find", storage_options=options) == ["2", "3"]
    assert texts("count(//item)", "s3://data/find/*.gz", storage_options=options) == ["3"]


def test_errors_have_position_and_code(tmp_path):
    with pytest.raises(twigrep.QueryError) as caught:
        twigrep.find("//item[", b"")
    assert (caught.value.code, caught.value.line, caught.value.column) == ("XPST0003", 1, 8)

    path = tmp_path / "broken.xml"
    path.write_text("<r>\n<a>1</a>\n<a>2 & 3</a></r>")
    matches = twigrep.find("//a", path)
    assert next(matches).text == "1"
    with pytest.raises(twigrep.InputError, match=r"broken\.xml:3:6: .*recover=True") as caught:
        next(matches)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.line, copy.offset) == (twigrep.InputError, str(caught.value), 3, 18)

    with pytest.raises(twigrep.EvaluationError) as caught:
        texts("//a/xs:date(.)", b"<a>x</a>")
    assert caught.value.code == "FORG0001"
    with pytest.raises(twigrep.LimitError, match="max_depth="):
        texts("//a", b"<a><a><a/></a></a>", max_depth=2)


def test_common_mistakes_are_named(tmp_path, shop):
    with pytest.raises(FileNotFoundError) as caught:
        twigrep.find("//a", tmp_path / "missing.xml")
    assert caught.value.filename == str(tmp_path / "missing.xml")
    with pytest.raises(ValueError, match="give XML as bytes"):
        twigrep.find("//a", "<a>" * 2000)
    with pytest.raises(TypeError, match="binary mode"):
        twigrep.find("//a", io.StringIO("<a/>"))
    with pytest.raises(TypeError, match="'recovr'"):
        twigrep.find("//a", shop, recovr=True)
    with pytest.raises(TypeError, match="not int"):
        twigrep.find("//a", 7)
    with pytest.raises(twigrep.Error, match="documents=True"):
        texts(f"doc('{shop}')//g:id", b"")
    assert texts(f"doc('{shop}')//g:id", b"", documents=True) == ["1", "2", "3"]


def test_an_exception_from_a_file_object_is_passed_on():
    class Failing:
        def read(self, size):
            raise ConnectionResetError("gone")

    with pytest.raises(ConnectionResetError, match="gone"):
        texts("//a", Failing())


def test_notes_are_warnings_at_the_caller():
    xml = feed(100, lambda n: "<item><a></b></item>" if n % 10 == 9 else "<item><a/></item>")
    with pytest.warns(twigrep.Note) as caught:
        assert twigrep.count("//item", xml, recover=True) == 90
    *first, total = [warning.message for warning in caught]
    assert [note.line for note in first] == [11, 21, 31, 41, 51]
    assert (total.kind, total.count, total.is_total) == ("lost_record", 10, True)
    assert {warning.filename for warning in caught} == {__file__}


def test_a_live_pipe_gives_each_match_at_once():
    reading, writing = os.pipe()
    with open(reading, "rb") as source, open(writing, "wb", buffering=0) as sink:
        matches = twigrep.find("/event/@n", source)
        for n in range(300):
            sink.write(f"<event n='{n}'/>".encode().ljust(4096))
            assert next(matches).text == str(n)


def test_an_index_is_built_and_used(tmp_path):
    path = tmp_path / "feed.xml"
    path.write_bytes(feed(5000))
    twigrep.index(path, keys=["//item/@id"])
    assert texts("//item[@id = 4321]/name", path) == ["é4321"]
    path.write_bytes(feed(5000).replace(b'id="4320"', b'id="4321"'))
    assert texts("//item[@id = 4321]/name", path, use_index=False) == ["é4320", "é4321"]
    with pytest.warns(twigrep.Note, match=r"stale.*twigrep\.index\(\)"):
        assert texts("//item[@id = 4321]/name", path) == ["é4320", "é4321"]
    with pytest.raises(twigrep.QueryError, match="a key is a path"):
        twigrep.index(path, keys="//item[name]")


def test_a_view_answers_for_a_compressed_file(tmp_path):
    path = tmp_path / "feed.xml.gz"
    path.write_bytes(gzip.compress(feed(5000)))
    with pytest.warns(twigrep.Note, match="compressed.*views="):
        twigrep.index(path)
    without = path.with_suffix(".gz.twx").stat().st_size
    twigrep.index(path, views={"late": "//item[@id > 4000]/name"})
    assert path.with_suffix(".gz.twx").stat().st_size > without + 1000
    assert texts("//item[@id = 4321]/name", path) == ["é4321"]
    with pytest.raises(twigrep.QueryError, match="sibling axis"):
        twigrep.index(path, views={"next": "//item/following-sibling::item"})


def test_a_map_is_a_dictionary_or_a_row():
    query, xml = "//i ! map { 'n': number(@n), 't': array { t } }", b"<r><i n='1'><t>a</t></i><i n='2'/></r>"
    assert [match.value for match in twigrep.find(query, xml)] == [{"n": 1, "t": ["a"]}, {"n": 2, "t": []}]
    assert twigrep.table(query, xml).to_arrow().to_pylist() == [{"n": 1.0, "t": ["a"]}, {"n": 2.0, "t": []}]


def test_modules_and_the_environment_are_off_unless_asked_for(tmp_path):
    (tmp_path / "m.xqm").write_text("module namespace m = 'urn:m'; declare variable $m:v := environment-variable('V');")
    query = "import module namespace m = 'urn:m'; $m:v"
    with pytest.raises(twigrep.Error, match="XQST0059"):
        texts(query, b"", module_folders=[tmp_path])
    assert texts(query, b"", documents=True, module_folders=tmp_path) == []
    assert texts(query, b"", documents=True, module_folders=[tmp_path], environment={"V": "1"}) == ["1"]
