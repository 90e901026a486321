//! A caller's own sink, and what a result says of its place.

use std::io::{self, Cursor, Read};
use std::rc::Rc;

use twigrep::{Error, ErrorKind, Flow, Form, Progress, Query, ResultItem, Runner, Sink, ValueType};

/// A sink that is a closure.
struct Each<F>(F);

impl<F: FnMut(&mut ResultItem<'_>) -> Result<Flow, Error>> Sink for Each<F> {
    fn item(&mut self, item: &mut ResultItem<'_>) -> Result<Flow, Error> {
        self.0(item)
    }
}

fn each(take: impl FnMut(&mut ResultItem<'_>) -> Result<Flow, Error>) -> impl Sink {
    Each(take)
}

/// Records without end.
fn endless() -> impl Read + Send + 'static {
    struct Records;
    impl Read for Records {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let records = buffer.as_chunks_mut().0;
            records.fill(*b"<a>sixty-four bytes of a record, so that pieces hold fewer</a>\r\n");
            Ok(records.len() * 64)
        }
    }
    b"<r>".chain(Records)
}

#[test]
fn rows_come_with_typed_values() {
    let fields = [
        "@n",
        "string(@n)",
        "count(t)",
        "1.50",
        "@n * 2",
        "@n > 1",
        "xs:date(@d)",
        "t",
        "none",
        "1 div 0e0",
    ];
    let query = fields.iter().fold(Query::builder(), |options, field| {
        options.field(*field, *field)
    });
    let mut row = Vec::new();
    let mut sink = each(|item| {
        row.extend(item.fields().map(|values| format!("{values:?}")));
        let first: Vec<_> = item
            .fields()
            .filter_map(|mut values| values.next())
            .collect();
        assert_eq!(
            (first[0].as_f64(), first[2].as_i64(), first[3].as_f64()),
            (None, Some(2), Some(1.5))
        );
        assert_eq!(
            (first[5].as_bool(), first[8].as_f64()),
            (Some(true), Some(f64::INFINITY))
        );
        Ok(Flow::Continue)
    });
    let xml = "<a n='2.5' d='2024-02-29'><t>x</t><t>y</t></a>";
    Runner::new(&query.build("/a").unwrap(), Form::Fields)
        .run(xml.as_bytes(), &mut sink)
        .unwrap();
    drop(sink);
    let expected = [
        r#"[Untyped("2.5")]"#,
        r#"[String("2.5")]"#,
        r#"[Integer("2")]"#,
        r#"[Decimal("1.5")]"#,
        r#"[Double("5")]"#,
        r#"[Boolean("true")]"#,
        r#"[Date("2024-02-29")]"#,
        r#"[Untyped("x"), Untyped("y")]"#,
        "[]",
    ];
    assert_eq!(row[..9], expected);
}

#[test]
fn an_atomic_match_has_its_type() {
    let query = Query::new("count(//a), 0.5, /a/@k, current-dateTime()").unwrap();
    let types: Vec<_> = query
        .matches(&b"<a k='1'/>"[..])
        .map(|it| it.unwrap().value().value_type())
        .collect();
    assert_eq!(
        types,
        [
            ValueType::Integer,
            ValueType::Decimal,
            ValueType::Untyped,
            ValueType::DateTime
        ]
    );
}

#[test]
fn a_sink_stops_an_endless_run_on_any_number_of_threads() {
    for threads in [1, 3] {
        let mut items = 0;
        let mut sink = each(|_| {
            items += 1;
            Ok(if items == 150_000 {
                Flow::Stop
            } else {
                Flow::Continue
            })
        });
        let mut runner = Runner::new(&Query::new("//a").unwrap(), Form::Xml);
        assert_eq!(
            runner
                .threads(threads)
                .run_parallel(endless(), &mut sink)
                .unwrap()
                .matches,
            150_000
        );
        assert_eq!(runner.stats().pieces_committed > 0, threads > 1);
    }
}

#[test]
fn a_sink_stops_a_run_that_finds_nothing() {
    struct Impatient;
    impl Sink for Impatient {
        fn item(&mut self, _: &mut ResultItem<'_>) -> Result<Flow, Error> {
            panic!("nothing matches")
        }

        fn progress(&mut self, progress: &Progress) -> Result<Flow, Error> {
            Ok(if progress.bytes > 100_000 {
                Flow::Stop
            } else {
                Flow::Continue
            })
        }
    }
    let mut runner = Runner::new(&Query::new("//b").unwrap(), Form::Xml);
    assert!(!runner.run(endless(), &mut Impatient).unwrap().found);
    assert!(runner.why_nothing().unwrap().contains("//b"));
}

#[test]
fn the_error_of_a_sink_is_that_of_the_run() {
    let mut sink = each(|_| Err(Error::output(io::Error::other("the table is full"))));
    let error = Runner::new(&Query::new("//a").unwrap(), Form::Text)
        .run(endless(), &mut sink)
        .unwrap_err();
    assert_eq!(
        (error.kind(), error.message()),
        (ErrorKind::Output, "the table is full")
    );
}

#[test]
fn counting_renders_nothing_and_keeps_to_the_most() {
    let mut runner = Runner::new(&Query::new("//a").unwrap(), Form::Count);
    let summary = runner
        .max_count(70_001)
        .run(endless(), &mut each(|_| panic!("an item was rendered")));
    assert_eq!(summary.unwrap().matches, 70_001);
    assert!(runner.explain().contains("memory: constant"));
}

#[test]
fn a_reader_need_not_be_send() {
    let reader = || Cursor::new(Rc::<[u8]>::from(&b"<r><a>1</a><a>2</a></r>"[..]));
    let query = Query::new("//a").unwrap();
    assert_eq!(
        query
            .local_matches(reader())
            .map(|it| it.unwrap().text().into_owned())
            .collect::<String>(),
        "12"
    );
    assert_eq!(
        Runner::new(&query, Form::Count)
            .run(reader(), &mut each(|_| Ok(Flow::Continue)))
            .unwrap()
            .matches,
        2
    );
}

fn lines(options: twigrep::Options, query: &str, xml: &[u8]) -> Vec<Option<u64>> {
    options
        .line_numbers(true)
        .build(query)
        .unwrap()
        .matches(xml)
        .map(|found| found.unwrap().line())
        .collect()
}

#[test]
fn a_match_has_its_line_and_its_bytes() {
    let xml = "<!DOCTYPE r [<!ENTITY e '<a/>'>]>\r\n<r>\r\n<a\n k='é'>x</a>\n&e;</r>";
    let found: Vec<_> = Query::builder()
        .line_numbers(true)
        .build("//a, //@k, 1")
        .unwrap()
        .matches(xml.as_bytes())
        .map(Result::unwrap)
        .collect();
    let bytes = |it: &twigrep::Match| Some(&xml[it.offset()? as usize..it.end_offset()? as usize]);
    assert_eq!(
        found.iter().map(bytes).collect::<Vec<_>>(),
        [Some("<a\n k='é'>x</a>"), None, Some("\n k='é'"), None]
    );
    assert_eq!(
        found.iter().map(twigrep::Match::line).collect::<Vec<_>>(),
        [Some(3), Some(5), Some(4), None]
    );
}

#[test]
fn lines_are_those_of_the_input_when_it_is_transcoded_or_recovered() {
    let wide: Vec<u8> = "\u{FEFF}<r>\n<a/>\n\n<a/></r>"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(lines(Query::builder(), "//a", &wide), [Some(2), Some(4)]);
    let broken = b"<r>\n<a>1</a>\n<a>2 & 3</a>\n<a>\n<b x=1>\n</a>\n<a>4</a>\n</r>";
    assert_eq!(
        lines(Query::builder().recover(true), "//a", broken),
        [Some(2), Some(3), Some(7)]
    );
}

#[cfg(feature = "decompress")]
#[test]
fn compressed_input_is_read_on_this_thread_or_another() {
    let mut archive = Vec::new();
    for member in ["<r><a/>", "<a/></r>"] {
        flate2::read::GzEncoder::new(member.as_bytes(), flate2::Compression::fast())
            .read_to_end(&mut archive)
            .unwrap();
    }
    archive.push(b'\n');
    let open = || twigrep::Decompressor::new(Cursor::new(archive.clone())).unwrap();
    let outcomes = |input: Box<dyn Read>| -> Vec<_> {
        Query::new("//a")
            .unwrap()
            .local_matches(input)
            .map(|found| found.is_ok())
            .collect()
    };
    assert_eq!(outcomes(Box::new(open())), [true, true]);
    assert_eq!(outcomes(open().in_background().unwrap()), [true, true]);
    assert_eq!(outcomes(Box::new(open().strict(true))), [true, true, false]);
}
