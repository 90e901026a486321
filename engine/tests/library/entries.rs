//! Pull, push and xml-rs events.

use twigrep::{Bytes, Error, ErrorKind, Feeder, Match, MatchKind, Query, Router};

fn texts(matches: impl Iterator<Item = Result<Match, Error>>) -> Vec<String> {
    matches
        .map(|found| found.unwrap().text().into_owned())
        .collect()
}

#[test]
fn what_is_shared_or_moved_between_threads_can_be() {
    fn shared<T: Clone + Send + Sync + 'static>() {}
    fn moved<T: Send + 'static>() {}
    shared::<Query>();
    shared::<Match>();
    shared::<Error>();
    shared::<Router>();
    moved::<Feeder>();
    moved::<twigrep::Matches<'static>>();
}

#[test]
fn the_three_entries_agree() {
    let query = Query::new("//a[b]/c").unwrap();
    let xml = "<r><a><c>1</c><b/></a><a><c>2</c></a><a><b/><c>3<!--x-->&amp;</c></a></r>";
    let mut feeder = query.feeder();
    let mut pushed: Vec<_> = xml
        .bytes()
        .flat_map(|byte| texts(feeder.feed(vec![byte].into())))
        .collect();
    pushed.extend(texts(feeder.finish()));
    let events = texts(query.matches_in_events(xml::EventReader::new(xml.as_bytes())));
    assert_eq!(
        [texts(query.matches(xml.as_bytes())), pushed, events],
        [["1", "3&"]; 3]
    );
}

#[test]
fn a_match_has_its_xml_text_fields_and_offset() {
    let query = Query::builder()
        .field("tags", "t")
        .field("none", "x")
        .build("//p, //comment(), count(//t)")
        .unwrap();
    let xml = "<r xmlns='urn:r'> <p k='>'><t>a&lt;</t><t>b</t></p><!-- c --></r>";
    let [element, comment] =
        [0, 1].map(|at| query.matches(xml.as_bytes()).nth(at).and_then(Result::ok));
    // A field of a number has no node to start from.
    assert!(
        element.is_some()
            && comment.is_some()
            && query.matches(xml.as_bytes()).nth(2).unwrap().is_err()
    );
    let element = element.unwrap();
    let comment = comment.unwrap();
    assert_eq!(
        element.xml(),
        "<p xmlns=\"urn:r\" k=\">\"><t>a&lt;</t><t>b</t></p>"
    );
    assert_eq!(
        (element.kind(), &*element.text(), element.offset()),
        (MatchKind::Element, "a<b", Some(18))
    );
    assert_eq!(
        element.fields().collect::<Vec<_>>(),
        [("tags", vec!["a<", "b"]), ("none", vec![])]
    );
    assert_eq!(
        (comment.kind(), &*comment.text(), comment.field("tags")),
        (MatchKind::Comment, " c ", vec![])
    );
}

#[test]
fn an_error_comes_after_the_matches_before_it_and_ends_them() {
    let mut matches = Query::new("//i")
        .unwrap()
        .matches("<r><i/>\n<i></r>".as_bytes());
    assert_eq!(matches.next().unwrap().unwrap().xml(), "<i/>");
    let error = matches.next().unwrap().unwrap_err();
    assert_eq!(
        (
            error.kind(),
            error.position().map(|at| at.line),
            matches.next().is_none()
        ),
        (ErrorKind::Input, Some(2), true)
    );
}

#[test]
fn other_documents_are_off_without_a_resolver() {
    let error = Query::new("doc('Cargo.toml')")
        .unwrap()
        .matches(&b""[..])
        .next()
        .unwrap()
        .unwrap_err();
    assert_eq!(
        (error.code(), error.message()),
        (Some("FODC0002"), "reading other documents is turned off")
    );
}

#[test]
fn a_path_that_is_counted_can_also_be_read() {
    let query = Query::new("for $r in /r return (count($r//a), $r//a/@n/string(), $r//a)").unwrap();
    let mut feeder = query.feeder();
    let found: Vec<_> = ["<r><a n='1'/>", "<a n='2'/>", "</r>"]
        .into_iter()
        .flat_map(|piece| texts(feeder.feed(piece.into())))
        .collect();
    assert_eq!(found, ["2", "1", "2", "", ""]);
}

/// `|` marks the first byte after which the first result is certain, and so must have come.
#[test]
fn a_candidate_is_settled_at_the_earliest_event() {
    for (query, xml) in [
        ("//a[b]/c", "<r><a><b/><c>1</c>|</a></r>"),
        ("//a[.//b]//c", "<r><a><c>1</c><x><b>|</b></x></a></r>"),
        ("//a[.//b][.//d]//c", "<r><a><d/><c>1</c><b>|</b></a></r>"),
        ("/r[t = 'x']/i/@n", "<r><t>x</t><i n='1'>|</i></r>"),
        ("/r[not(b) or d]/c", "<r><c/><d>|</d></r>"),
        (
            "//a[not(b)]/@n",
            "<r><a n='1'><b><a n='2'></a>|</b></a></r>",
        ),
        ("//a[not(@k)]/@n", "<r><a n='1'>|</a></r>"),
        ("//a[@n > @m]/@n", "<r><a n='2' m='1'>|</a></r>"),
        ("/r[count(a) > 1]/@n", "<r n='1'><a/><a>|</a></r>"),
        ("/r/a[position() < last()]/@n", "<r><a n='1'/><a>|</a></r>"),
        ("//a[following-sibling::b]/@n", "<r><a n='1'/><b>|</b></r>"),
        ("//b/../@n", "<r><a n='1'><b>|</b></a></r>"),
        ("/r[contains(., 'x')]/@n", "<r n='1'>wx|yz</r>"),
        ("(//a)[2]/@n", "<r><a n='1'/><a n='2'>|</a></r>"),
        (
            "for $a in //a where $a/b return <x>{$a/c}</x>",
            "<r><a><b/><c/></a>|</r>",
        ),
    ] {
        let mut feeder = Query::new(query).unwrap().feeder();
        let bytes = xml.replace('|', "");
        let first = bytes
            .bytes()
            .position(|byte| feeder.feed(Bytes::from(vec![byte])).next().is_some());
        assert_eq!(first.map(|at| at + 1), xml.find('|'), "{query}");
    }
}
