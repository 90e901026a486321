//! Runs that speculate against those that read every byte in order.

use fastrand::Rng;

use super::generate::Generator;
use super::{Strain, Trickle, format, run_with_stats, seeds};
use crate::memory::ThreadCount;
use crate::parallel::{Parallelism, Pieces};
use crate::{Format, Join, Note, Observer, Outline, Printer, Query};

/// Records, with what defeats a guess: their tags in comments and CDATA, nesting, and changing
/// namespaces.
pub(super) fn feed(random: &mut Generator, records: usize) -> String {
    let mut xml = String::from("<r>");
    for _ in 0..records {
        xml += "\n<a k='1'>";
        let mut budget = 4;
        while budget > 0 {
            random.content(&mut xml, 1, false, &mut budget);
        }
        let traps = [
            "<!--</a>\n<a k='1'>-->",
            "<![CDATA[</a>\n<a k='1'>]]>",
            "\n<a k='1'><b/></a>\n<a k='1'/>",
            "</a></r><r xmlns='urn:d'><a>",
        ];
        xml += traps.get(random.0.usize(..60)).unwrap_or(&"");
        xml += "</a>";
    }
    xml + "</r>"
}

#[test]
fn threads_give_the_output_and_the_errors_of_one() {
    let mut committed = 0;
    for seed in seeds(300) {
        let mut random = Generator(Rng::with_seed(seed));
        let query = if seed % 3 == 0 {
            random.xquery()
        } else {
            format!("/r/a[{}]/{}", random.relative(1), random.relative(1))
        };
        let query = if seed % 3 == 1 { random.xpath() } else { query };
        let mut xml = feed(&mut random, 120);
        if seed % 4 == 0 {
            let cuts: Vec<_> = xml.match_indices("\n<a k='1'>").collect();
            xml.insert_str(
                cuts[random.0.usize(..cuts.len())].0 + random.0.usize(..3),
                random.pick(&["<", "&", "</b>", "\u{1}"]),
            );
        }
        let format = if seed % 11 == 0 {
            Format::Drop
        } else {
            format(seed)
        };
        let outcome = |strain| {
            let (out, error, stats) =
                run_with_stats(&Query::builder(), &query, format, &xml, strain);
            // How much of the input has been copied when it turns out to be broken depends on the
            // reads.
            let out = Some(out).filter(|_| format != Format::Drop || error.is_none());
            (
                (out, error.map(|error| error.to_string())),
                stats.pieces_committed,
            )
        };
        let (found, pieces) = outcome(Strain::Threads(random.0.usize(300..1200)));
        assert_eq!(
            found,
            outcome(Strain::None).0,
            "seed {seed}, {format:?}\n{query}\n{xml}"
        );
        committed += pieces;
    }
    assert!(
        committed * 2 > seeds(300).count() as u64,
        "only {committed} pieces came from other threads"
    );
}

/// Records with few traps, so that most middles commit.
pub(super) fn plain_feed(random: &mut Generator, records: usize) -> String {
    let mut xml = String::from("<!DOCTYPE r [<!ENTITY e '<a k=\"2\"/>'>]><r>");
    for number in 0..records {
        xml += &format!("\n<a k='{}'>", number % 7);
        random.content(&mut xml, 1, false, &mut 2);
        xml += "</a>";
        let others = ["\n<b k='3'><a/></b>", "<c/>", "text", "<!--c-->"];
        xml += others.get(random.0.usize(..40)).unwrap_or(&"");
        let rare = ["&e;", "</r><r>", "<d><e/><e/></d>"];
        xml += rare.get(random.0.usize(..900)).unwrap_or(&"");
    }
    xml + "</r>"
}

#[test]
fn positions_and_groups_on_threads_are_those_of_navigation() {
    let positions = [
        "1",
        "77",
        "position() > 150",
        "position() <= 40 or position() = 250",
        "position() > 100 and position() < 220",
        "position() mod 50 = 1",
        "0 = position() mod 33",
        "position() mod 2 = 0",
        "position() mod 60 != 5",
    ];
    let shapes = [
        "/r/*[P]",
        "/r/a[P]/@k",
        "//a[P]",
        "/r/a[@k > 1][P]",
        "/r/*[P][Q]",
        "/r/*[P][b]/@k | /r/b",
        "/r[a[P]/b]/a[Q]",
        "/r/a[P]/following-sibling::*[1]",
        "/r/a[P]/following-sibling::b",
        "/r/a[b][P]",
        "count(/r/a[P]), sum(/r/*[Q]/@k)",
        "for $x in /r/*[P] group by $k := $x/@k return ($k, count($x))",
        "for $x in /r/* group by $n := name($x) return (count($x/*), sum($x/(@k div 7)), max($x/@k))",
        "for $x at $i in /r/a return concat($i, ':', $x/@k)",
        "for $x at $i in /r/*[P] where $i mod 3 = 0 return $x",
        "for $x at $i in //a[b] order by $x/@k return $i",
        "/r/*[last()]",
        "/r/a[last() - 2][b]/@k",
        "/r/a[position() > last() - 40]/@k",
        "//c[last()]",
        "/r/a[@k = '3'][last()]",
        "/r[last()]/a/@k",
        "/r/b[position() >= last() - 1]/../@k | /r/c",
        "//a[last()]",
    ];
    let mut committed = vec![0; shapes.len()];
    for seed in seeds(600) {
        let mut random = Generator(Rng::with_seed(seed));
        let shape = seed as usize % shapes.len();
        let [first, second] = [(); 2].map(|()| random.pick(&positions));
        let query = shapes[shape].replace('P', first).replace('Q', second);
        let xml = plain_feed(&mut random, 300).replace("</r><r>", "</r><r xmlns:z='z'>");
        let format = match seed % 11 {
            0 if query.starts_with('/') => Format::Drop,
            _ => format(seed),
        };
        let options = Query::builder().line_numbers(seed % 2 == 0);
        let strain = Strain::Threads(random.0.usize(300..2000));
        let (found, error, stats) = run_with_stats(&options, &query, format, &xml, strain);
        let options = options.join(Join::Navigate);
        let expected = run_with_stats(&options, &query, format, &xml, Strain::None);
        assert_eq!(
            (found, error.is_some()),
            (expected.0, expected.1.is_some()),
            "seed {seed}, {format:?}\n{query}\n{xml}"
        );
        committed[shape] += stats.pieces_committed;
    }
    for shape in [0, 1, 2, 3, 4, 10, 11, 12, 13, 14, 15, 16, 17, 18] {
        assert!(committed[shape] > 0, "{} used no threads", shapes[shape]);
    }
}

#[test]
fn an_encoding_of_one_byte_gives_the_same_on_threads() {
    let mut committed = [0; 4];
    for seed in seeds(120) {
        let mut random = Generator(Rng::with_seed(seed));
        let which = seed as usize % committed.len();
        let label = ["latin1", "koi8-r", "ibm437", "us-ascii"][which];
        let mut xml = format!("<?xml version='1.0' encoding='{label}'?>").into_bytes();
        let rare: [&[u8]; 3] = [
            b"\xC3\xA9",
            b"<",
            b"</r><?xml version='1.0' encoding='utf-8'?><r>",
        ];
        let one_in = [2, 200][random.0.usize(..2)];
        for record in plain_feed(&mut random, 400).split_inclusive("</a>") {
            xml.extend(record.bytes().filter(u8::is_ascii));
            if random.0.usize(..one_in) == 0 && !record.ends_with("</r>") {
                xml.extend([b' ', random.0.u8(0xA0..), b' ']);
            }
            xml.extend(
                rare.get(random.0.usize(..2000))
                    .copied()
                    .unwrap_or_default(),
            );
        }
        let text = random.pick(&[
            "/r/a",
            "//a[@k = '1']",
            "/r/*[position() mod 40 = 0]",
            "/r/a[last()]",
        ]);
        let options = Query::builder().recover(seed % 5 == 0).line_numbers(true);
        let query = options.build(text).unwrap();
        let format = [Format::Jsonl, Format::Xml, Format::Drop][seed as usize % 3];
        let [expected, found @ ..] = three_ways(random.0.usize(300..1500)).map(|parallelism| {
            let mut printer = Printer::new(&query, format).unwrap();
            printer.runner.parallelism = parallelism;
            let mut out = Vec::new();
            let mut reports = Reports::default();
            let input = Trickle::new(&xml, parallelism.piece);
            let outcome = printer.print(input, &mut out, &mut reports);
            committed[which] += printer.stats().pieces_committed;
            let out = Some(out).filter(|_| format != Format::Drop || outcome.is_ok());
            (out, outcome.map_err(|error| error.to_string()), reports)
        });
        for found in found {
            assert!(found == expected, "seed {seed}, {format:?}\n{text}");
        }
    }
    assert!(committed.iter().all(|&it| it > 0), "{committed:?}");
}

/// All that a run reports besides its results.
#[derive(Debug, Default, PartialEq)]
struct Reports {
    notes: Vec<String>,
    rejected: Vec<u8>,
}

impl Observer for Reports {
    fn note(&mut self, note: &Note) {
        self.notes.push(format!("{note:?}"));
    }

    fn rejected(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.rejected.extend(bytes);
        Ok(())
    }
}

/// Enough records for their name to become familiar, with a few faults.
fn damaged_feed(random: &mut Generator) -> String {
    let mut xml = plain_feed(random, 1500);
    if random.0.u8(..3) == 0 {
        xml = xml
            .replace("<r>", "")
            .replace("</r>", "")
            .replace("&e;", "");
    }
    let faults = [
        "<",
        "&",
        "</b>",
        "\u{1}",
        "<b>",
        "<![CDATA[",
        "<!--",
        "<?xml version='1.0'?>",
        "</r>",
        "<![CDATA[<![CDATA[]]>",
        "text",
    ];
    for _ in 0..random.0.usize(..6) {
        let cuts: Vec<_> = xml.match_indices("\n<a k").map(|(at, _)| at).collect();
        let at = cuts[random.0.usize(..cuts.len())] + random.0.usize(..4);
        xml.insert_str(at, random.pick(&faults));
    }
    xml
}

/// With no speculation, with that of one thread, and with that of several.
pub(super) fn three_ways(piece: usize) -> [Parallelism; 3] {
    [(1, u64::MAX), (1, 0), (3, 0)].map(|(threads, warm_up)| Parallelism {
        threads: ThreadCount::Given(threads),
        piece,
        warm_up,
    })
}

#[test]
fn recovery_gives_and_reports_the_same_when_it_speculates() {
    let mut committed = 0;
    for seed in seeds(60) {
        let mut random = Generator(Rng::with_seed(seed));
        let xml = damaged_feed(&mut random);
        let text = random.pick(&["//a[@k = '1']", "//b/@k", "//a[position() mod 40 = 0]"]);
        let options = Query::builder().recover(true).line_numbers(true);
        let query = options.build(text).unwrap();
        let format = [Format::Jsonl, Format::Xml, Format::Drop][seed as usize % 3];
        let piece = random.0.usize(500..3000);
        let [expected, found @ ..] = three_ways(piece).map(|parallelism| {
            let mut printer = Printer::new(&query, format).unwrap();
            printer.runner.parallelism = parallelism;
            let mut out = Vec::new();
            let mut reports = Reports::default();
            let outcome = printer.print(Trickle::new(&xml, piece), &mut out, &mut reports);
            committed += printer.stats().pieces_committed;
            let outcome = outcome.map_err(|error| error.to_string());
            (String::from_utf8(out).unwrap(), outcome, reports)
        });
        for found in found {
            assert_eq!(found, expected, "seed {seed}, {format:?}\n{text}\n{xml}");
        }
    }
    assert!(committed > seeds(60).count() as u64, "only {committed}");
}

#[test]
fn an_outline_is_the_same_when_it_speculates() {
    let mut pieces = Pieces::default();
    for seed in seeds(60) {
        let mut random = Generator(Rng::with_seed(seed));
        let xml = damaged_feed(&mut random);
        let piece = random.0.usize(300..1500);
        let [expected, found @ ..] = three_ways(piece).map(|parallelism| {
            let mut outline = Outline::new(&Query::builder().recover(seed % 2 == 0)).unwrap();
            outline.parallelism = parallelism;
            let mut reports = Reports::default();
            let input = Box::new(Trickle::new(&xml, piece));
            let outcome = outline.read_on_threads(input, &mut reports, &mut pieces);
            let entries: Vec<_> = outline.entries().collect();
            (entries, outcome.map_err(|error| error.to_string()), reports)
        });
        for found in found {
            assert_eq!(found, expected, "seed {seed}\n{xml}");
        }
    }
    assert!(pieces.committed > seeds(60).count() as u64, "{pieces:?}");
}

#[test]
fn all_is_printed_before_a_node_that_cannot_be_dropped() {
    let before = format!(
        "<!DOCTYPE r [<!ENTITY e '<a/>'>]><r>{}",
        "<b/>\n".repeat(300)
    );
    let xml = format!("{before}&e;<b/></r>");
    for strain in [Strain::None, Strain::Tiny(9), Strain::Threads(300)] {
        let (found, error, _) =
            run_with_stats(&Query::builder(), "//a", Format::Drop, &xml, strain);
        assert!(error.is_some() && found == before, "{strain:?}: {found}");
    }
}

#[test]
fn threads_go_on_where_the_records_change_their_name() {
    let run = |name: &str| format!("\n<{name} k='1'><t>x</t></{name}>").repeat(300);
    let xml = format!(
        "<r>{}</r>",
        ["node", "way", "relation"].map(run).concat().repeat(4)
    );
    let (out, error, stats) = run_with_stats(
        &Query::builder(),
        "count(/r/*[@k]/t)",
        Format::Xml,
        &xml,
        Strain::Threads(900),
    );
    assert_eq!((out, error.is_none()), ("3600\n".into(), true));
    assert!(
        stats.pieces_committed > 90 && stats.pieces_redone == 0,
        "{stats:?}"
    );
}
