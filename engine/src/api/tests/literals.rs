//! Runs that search for a query's literals first, against those that do not.

use fastrand::Rng;

use super::threads::three_ways;
use super::{Trickle, format, seeds};
use crate::{Options, Printer, Query};

const SPELLINGS: [&str; 9] = [
    "amber",
    "an amber sky",
    "&#97;mber",
    "am&#x62;er",
    "a&e;er",
    "a<i/>mber",
    "<i>amb</i>er",
    "am<![CDATA[be]]>r",
    "ambe<!-- -->r",
];

fn text(random: &mut Rng, is_attribute: bool) -> &'static str {
    match random.u8(..40) {
        0 if is_attribute => SPELLINGS[random.usize(..5)],
        0 => SPELLINGS[random.usize(..SPELLINGS.len())],
        other => ["a", "amb", "er", "7", "", "x &amp; y", "x"][usize::from(other) % 7],
    }
}

/// Some records nest, or seem to, so that a gap's end is guessed wrongly.
fn record(random: &mut Rng, xml: &mut String) {
    *xml += &format!("\n<a k='{}'>", text(random, true));
    for _ in 0..random.usize(..4) {
        match random.u8(..150) {
            0 | 1 => record(random, xml),
            2 => *xml += "<!--\n<a k='-->",
            3 => *xml += "\n<a k='leaf'/>",
            4..70 => *xml += &format!("<t>{}</t>", text(random, false)),
            70..100 => *xml += &format!("<c><t v='{}'/></c>", text(random, true)),
            _ => *xml += &format!("<n>{}</n>{}", random.u8(..9), text(random, false)),
        }
    }
    *xml += "</a>";
}

fn document(random: &mut Rng) -> String {
    const PLAIN: &str = "<!DOCTYPE r [<!ENTITY e 'mb'>]><r>";
    const DEFAULTS: &str = "<!DOCTYPE r [<!ENTITY e 'mb'><!ATTLIST t v CDATA 'amber'>]><r>";
    let mut xml = String::from(if random.u8(..12) == 0 {
        DEFAULTS
    } else {
        PLAIN
    });
    for _ in 0..400 {
        record(random, &mut xml);
        match random.u16(..500) {
            0 => xml += "<late><t>x</t></late>",
            1 => xml += &format!("</r>{DEFAULTS}\n<a k=''><t/></a></r>{PLAIN}"),
            2..5 => xml += "\n<a k='leaf'/>",
            _ => {}
        }
    }
    xml + "</r>"
}

/// Gives the number of labels that the search has spared.
fn assert_same(options: &Options, text: &str, seed: u64) -> u64 {
    let mut random = Rng::with_seed(seed);
    let xml = document(&mut random);
    let query = options.build(text).unwrap();
    let piece = random.usize(300..3000);
    let [(expected, labels), alone, threads] = three_ways(piece).map(|parallelism| {
        let mut printer = Printer::new(&query, format(seed)).unwrap();
        printer.runner.parallelism = parallelism;
        let mut out = Vec::new();
        let outcome = printer.print(Trickle::new(&xml, piece), &mut out, &mut ());
        let outcome = outcome.map_err(|error| error.to_string());
        let out = String::from_utf8(out).unwrap();
        (
            (out, outcome, printer.why_nothing()),
            printer.stats().labels,
        )
    });
    for found in [&alone.0, &threads.0] {
        assert_eq!(*found, expected, "seed {seed}\n{text}\n{xml}");
    }
    labels.saturating_sub(alone.1)
}

#[test]
fn a_search_for_literals_changes_no_result_and_no_diagnosis() {
    let searched = [
        "/r/a[t = 'amber']",
        "/r/a[contains(., 'amber')]/n",
        "//a[.//t/@v = 'amber'][n > 3]/@k",
        "//a[contains(t, 'amber')]",
        "//a[@k = 'amber' or t = ('amber', 'ochre')]//n",
        "//t[text()[ends-with(., 'mber')]]",
        "/r/a[t = 'ochre']/n",
        "for $a in //a where $a/t = 'amber' return count($a/n)",
        "//a[t = 'amber']/n[1]",
    ];
    let others = [
        "//text()[ends-with(., 'mber')]",
        "//t[starts-with(normalize-space(), 'an amber')]",
        "//*[@v = 'amber']",
        "//late[t = 'ochre']",
        "//a[not(t = 'amber')]/n",
        "//a[t = 'amber' or n = 3]",
        "//a[t != 'amber']",
        "/r/a[5][t = 'amber'] | /r/a[t = 'amber'][2]",
        "/r/a[t = 'amber']/following-sibling::a[1]",
        "/r[a/t = 'amber']/a/@k",
        "//t[. = 'amber']/../n",
        "//t[. = 'amber']/ancestor::*/@k",
        "count(//a[t = 'amber']), count(//n)",
        "//a[xs:integer(t[1]) = 7][t = 'amber']",
        "//a[contains(lower-case(@k), 'amber')]",
        "//a[contains(translate(., 'x', 'm'), 'ambm')]",
    ];
    let queries = [&searched[..], &others[..]].concat();
    let mut skipped = vec![0; queries.len()];
    for seed in seeds(300) {
        let index = seed as usize % queries.len();
        let options = Query::builder()
            .recover(seed % 7 == 0)
            .line_numbers(seed % 11 == 0);
        skipped[index] += assert_same(&options, queries[index], seed);
    }
    for (query, skipped) in searched.iter().zip(skipped) {
        assert!(skipped > 0, "{query} skipped nothing");
    }
}
