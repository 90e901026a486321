"""The two entry points."""

import functools
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar, Unpack

import pyarrow
from pyspark.sql import DataFrame, SparkSession

from .._layout import Layout
from . import _encoding
from ._plan import Planner, SparkOptions
from ._schema import schema_of
from ._source import NAME, PLAN_OPTION, XmlSource

T = TypeVar("T")
Path = str | os.PathLike[str]
_REGISTERED = "twigrep.registered"


def register(spark: SparkSession) -> None:
    """Makes `spark.read.format("twigrep")` work in this session."""
    spark.dataSource.register(XmlSource)
    spark.conf.set(_REGISTERED, "true")


def read(spark: SparkSession, query: str, path: Path | Iterable[Path], **options: Unpack[SparkOptions]) -> DataFrame:
    """A row for each match in the files, folders, patterns or URLs. The options are those of `twigrep.table`, and:

    split_size: the bytes that a task reads; 512 MiB by default, or less to keep all cores busy.
    check_cuts: whether a first job checks the cuts between tasks and repairs them; it does by default. Without
        that, a wrong guess stops the job.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    planner = Planner(query, map(os.fsdecode, paths), options, _cores(spark))
    execute = functools.partial(_as_job, spark)
    inferred = planner.infer(execute)
    layout = Layout.of(planner.definition, options, inferred)
    plan = planner.plan(layout, inferred, execute, checks_cuts=options.get("check_cuts", True))
    if spark.conf.get(_REGISTERED, "") != "true":
        register(spark)
    return spark.read.format(NAME).schema(schema_of(plan)).option(PLAN_OPTION, _encoding.dumps(plan)).load()


def _has_context(spark: SparkSession) -> bool:
    """Spark Connect has none."""
    return isinstance(spark, SparkSession) and hasattr(spark, "_jsc")


def _cores(spark: SparkSession) -> int:
    return spark.sparkContext.defaultParallelism if _has_context(spark) else 8


def _as_job(spark: SparkSession, function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    if not items:
        return []
    if not _has_context(spark):
        return _as_query(spark, function, items)
    # This starts sooner than a query, which has to be planned.
    return spark.sparkContext.parallelize(items, len(items)).map(function).collect()


def _as_query(spark: SparkSession, function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    def run(batches: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
        for batch in batches:
            results = [pickle.dumps(function(items[index])) for index in batch["id"].to_pylist()]
            yield pyarrow.record_batch({"id": batch["id"], "result": pyarrow.array(results, pyarrow.binary())})

    rows = spark.range(len(items), numPartitions=len(items)).mapInArrow(run, "id long, result binary").collect()
    return [pickle.loads(row.result) for row in sorted(rows, key=lambda row: row.id)]
