"""On real Spark, with two executor processes."""

import datetime
import gzip
import json
from decimal import Decimal

import pytest
import twigrep
from pyspark.errors import PySparkException
from samples import FIELDS, HARD, feed, item


def rows(frame):
    return frame.toArrow().to_pylist()


def one_scan(query, source, **options):
    return twigrep.table(query, source, threads=1, **options).to_arrow().to_pylist()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "feed.xml"


@pytest.mark.parametrize("name", HARD)
def test_tasks_give_the_rows_of_one_scan(spark, path, name):
    path.write_bytes(HARD[name])
    for parts in [2, 5, 13]:
        frame = twigrep.spark.read(spark, "//item", path, fields=FIELDS, split_size=len(HARD[name]) // parts + 1)
        assert rows(frame) == one_scan("//item", path, fields=FIELDS)
    assert frame.rdd.getNumPartitions() > 1


def test_the_first_job_needs_no_spark_context(spark, path, monkeypatch):
    monkeypatch.setattr("twigrep.spark._api._has_context", lambda _: False)
    path.write_bytes(next(iter(HARD.values())))
    frame = twigrep.spark.read(spark, "//item", path, fields=FIELDS, split_size=path.stat().st_size // 5)
    assert rows(frame) == one_scan("//item", path, fields=FIELDS)


def test_inference_is_a_job_that_sees_the_last_record(spark, path):
    last = "<cost>1.10</cost><by a='1'>x</by><by/><day>2024-02-29</day><at>2024-02-29T10:00:00</at>"
    last += "<utc on='true' at='2024-02-29T10:00:00Z'/><self><self/></self>"
    path.write_bytes(feed(1000, lambda n: item(n, last * (n == 999))))
    spark.sparkContext.setJobGroup("inference", "")
    frame = twigrep.spark.read(spark, "//item", path, split_size=10_000)
    assert spark.sparkContext.statusTracker().getJobIdsForGroup("inference")
    assert rows(frame) == one_scan("//item", path)
    row = frame.where("id = 999").first()
    assert (row.cost, row.by[0].a, row.at) == (Decimal("1.10"), 1, datetime.datetime(2024, 2, 29, 10))


def test_the_format_takes_options_and_a_schema(spark, path):
    path.write_bytes(HARD["documents"])
    twigrep.spark.register(spark)

    def reader(**options):
        return spark.read.format("twigrep").options(query="//item[@id >= $n]", variables='{"n": 9}', **options)

    expected = one_scan("//item[@id >= 9]", path, fields=FIELDS)
    frame = reader(fields=json.dumps(FIELDS), splitSize="4k").load(str(path))
    assert rows(frame) == expected and frame.rdd.getNumPartitions() > 3
    assert rows(reader().load([str(path), str(path)])) == one_scan("//item[@id >= 9]", [path, path])
    frame = reader(file_column="from").schema("price float, `from` string, id int, absent date").load(str(path))
    assert frame.first().asDict() == {"price": 9.5, "from": str(path), "id": 9, "absent": None}
    with pytest.raises(PySparkException, match="no option 'rowtag'"):
        reader(rowTag="item").load(str(path))


def test_without_a_first_job_a_wrong_guess_stops_the_read(spark, path):
    options = {"fields": FIELDS, "split_size": 5000, "check_cuts": False}
    path.write_bytes(HARD["nested"])
    assert rows(twigrep.spark.read(spark, "//item", path, **options)) == one_scan("//item", path, fields=FIELDS)
    path.write_bytes(HARD["a long comment"])
    with pytest.raises(PySparkException, match="check_cuts=True repairs"):
        rows(twigrep.spark.read(spark, "//item", path, **{**options, "split_size": 200_000}))


def test_a_cut_file_is_an_error_unless_it_is_recovered(spark, path):
    path.write_bytes(feed(1000)[:-30])
    options = {"fields": FIELDS, "split_size": 20_000}
    with pytest.raises(twigrep.InputError, match=r"feed\.xml:1001:"):
        twigrep.spark.read(spark, "//item", path, **options)
    with pytest.raises(PySparkException, match=r"InputError: .*feed\.xml: .* at byte"):
        rows(twigrep.spark.read(spark, "//item", path, check_cuts=False, **options))
    with pytest.warns(twigrep.Note) as caught:
        assert twigrep.spark.read(spark, "//item", path, recover=True, **options).count() == 999
    assert (caught[-1].message.kind, caught[-1].message.count) == ("lost_record", 1)


def test_a_task_that_fails_once_is_retried(spark, path, tmp_path):
    path.write_bytes(feed(1000))
    mark = tmp_path / "failed"

    def fail_once(batches):
        from pyspark import TaskContext

        for batch in batches:
            yield batch
            if TaskContext.get().partitionId() == 2 and TaskContext.get().attemptNumber() == 0:
                mark.touch()
                raise ConnectionError("lost")

    frame = twigrep.spark.read(spark, "//item", path, fields=FIELDS, split_size=10_000)
    assert rows(frame.mapInArrow(fail_once, frame.schema)) == one_scan("//item", path, fields=FIELDS)
    assert mark.exists()


def test_small_files_are_packed_and_compressed_ones_are_whole(spark, tmp_path):
    for n in range(40):
        (tmp_path / f"a{n:02}.xml").write_bytes(feed(2))
    (tmp_path / "b.xml.gz").write_bytes(gzip.compress(feed(20_000)))
    (tmp_path / "README").write_text("no XML")
    frame = twigrep.spark.read(spark, "//item", tmp_path, file_column="file", split_size=10_000)
    assert frame.rdd.getNumPartitions() == 2
    assert rows(frame) == one_scan("//item", tmp_path, file_column="file")
    (tmp_path / "empty").mkdir()
    assert rows(twigrep.spark.read(spark, "//item", tmp_path / "empty", fields=FIELDS)) == []


@pytest.mark.parametrize("query", ["//item[position() > 290]", "count(//item)", "sum(collection()//price)"])
def test_a_query_that_is_not_local_takes_a_file_whole(spark, tmp_path, query):
    for name in "ab":
        (tmp_path / f"{name}.xml").write_bytes(feed(300))
    with pytest.warns(twigrep.Note, match="read by one task"):
        frame = twigrep.spark.read(spark, query, tmp_path, fields={"v": "."}, split_size=2000)
    assert frame.rdd.getNumPartitions() == (1 if "collection" in query else 2)
    assert rows(frame) == one_scan(query, tmp_path, fields={"v": "."})


def test_s3_is_read_by_ranges(spark, s3):
    system, options = s3
    files = {"data/spark/1.xml": feed(30_000), "data/spark/2.xml.gz": gzip.compress(feed(5))}
    system.pipe(files)
    frame = twigrep.spark.read(spark, "//item", "s3://data/spark", storage_options=options, split_size=500_000)
    assert frame.rdd.getNumPartitions() == 5
    assert rows(frame) == one_scan("//item", list(files.values()))
