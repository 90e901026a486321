"""Spark's planning and tasks without Spark, which allows many more split sizes."""

import random
import warnings

import pyarrow
import pytest
import twigrep
from samples import FIELDS, HARD, feed, item
from twigrep._layout import Layout
from twigrep.spark import _encoding
from twigrep.spark._plan import Planner
from twigrep.spark._tasks import Scanner


def in_tasks(query, path, checks_cuts=True, **options):
    def execute(function, items):
        return list(map(function, items))

    planner = Planner(query, [str(path)], options, 2)
    inferred = planner.infer(execute)
    plan = planner.plan(Layout.of(planner.definition, options, inferred), inferred, execute, checks_cuts=checks_cuts)
    plan = _encoding.loads(_encoding.dumps(plan))
    scanner = Scanner(plan.layout.goal(plan.definition.compile())[0], None)
    tasks = [[pyarrow.record_batch(batch) for batch in scanner.batches(task)] for task in plan.tasks]
    return [row for batches in tasks for batch in batches for row in batch.to_pylist()], sum(map(bool, tasks))


@pytest.mark.parametrize("name", HARD)
def test_any_split_size_gives_the_rows_of_one_scan(tmp_path, name):
    path = tmp_path / "feed.xml"
    path.write_bytes(HARD[name])
    sizes = random.Random(name)
    for options in [{"fields": FIELDS}, {"line_numbers": True}]:
        expected = twigrep.table("//item", path, **options).to_arrow().to_pylist()
        for parts in [2, 3, 7, 20, 60]:
            size = len(HARD[name]) // parts + sizes.randrange(50)
            rows, tasks = in_tasks("//item", path, split_size=size, **options)
            assert rows == expected, size
            assert tasks > 1 or parts < 7, size
            try:
                assert in_tasks("//item", path, checks_cuts=False, split_size=size, **options)[0] == expected, size
            except twigrep.Error:
                assert name in ["a long comment", "namespaces", "documents"]


def test_a_fault_has_the_line_and_column_of_one_scan(tmp_path):
    path = tmp_path / "feed.xml"
    for name in ["plain", "one line", "documents"]:
        for xml in [HARD[name][:-50], HARD[name].replace(b'id="222"', b"id=222")]:
            path.write_bytes(xml)
            with pytest.raises(twigrep.InputError) as whole:
                twigrep.count("//item", path)
            with pytest.raises(twigrep.InputError) as split:
                in_tasks("//item", path, split_size=2000, fields=FIELDS)
            assert str(split.value) == str(whole.value)


def test_a_query_that_stops_being_local_is_still_right(tmp_path):
    path = tmp_path / "feed.xml"
    path.write_bytes(feed(20_000, lambda n: "<mark/>" if n == 15_000 else item(n)))
    query = "//mark/following-sibling::item"
    rows, tasks = in_tasks(query, path, split_size=100_000, fields={"id": "@id"})
    assert (len(rows), rows[0], tasks) == (4999, {"id": "15001"}, 1)


def test_recovery_counts_its_losses_once(tmp_path):
    path = tmp_path / "feed.xml"
    broken = {100: "<item><name></item>", 500: "<item><name>x</name>", 700: item("x"), 900: "<item><name></item>"}
    path.write_bytes(feed(1000, lambda n: broken.get(n) or item(n))[:-20])
    for size in [3000, 10**6]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rows, _ = in_tasks("//item", path, split_size=size, recover=True, types={"id": "int"})
        totals = [(each.message.kind, each.message.count) for each in caught if each.message.is_total]
        assert totals == [("null_value", 1), ("lost_record", 4)]
        assert [row["id"] for row in rows] == [None if n == 700 else n for n in range(999) if n not in (100, 500, 900)]


@pytest.mark.parametrize("name", ["namespaces", "documents", "nested", "no root"])
def test_the_cuts_of_an_index_need_no_first_job(tmp_path, name):
    path = tmp_path / "feed.xml"
    path.write_bytes(HARD[name])
    twigrep.index(path)
    options = {"fields": FIELDS, "line_numbers": True}
    planner = Planner("//item", [str(path)], {"split_size": 5000, **options}, 2)
    plan = planner.plan(Layout.of(planner.definition, options, None), None, None, checks_cuts=True)
    assert len(plan.tasks) > 2
    expected = twigrep.table("//item", path, **options).to_arrow().to_pylist()
    assert in_tasks("//item", path, split_size=5000, **options) == (expected, len(plan.tasks))
    assert in_tasks("//item", path, split_size=5000, check_cuts=True, **options)[0] == expected


@pytest.mark.parametrize("column", ["name", "../@kind"])
def test_the_first_job_sees_what_a_column_reads_outside_its_match(tmp_path, column):
    path = tmp_path / "feed.xml"
    parts = (f'<part kind="{kind}">{"".join(map(item, range(3000)))}</part>' for kind in "ab")
    path.write_text(f"<feed>{''.join(parts)}</feed>")
    fields = {"value": column}
    expected = twigrep.table("//item", path, fields=fields).to_arrow().to_pylist()
    rows, tasks = in_tasks("//item", path, split_size=path.stat().st_size // 5, fields=fields)
    assert rows == expected
    assert tasks > 3
