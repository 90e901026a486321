//! Random well-formed documents, and damage to them.

use fastrand::Rng;

const NAMES: [&str; 9] = [
    "a",
    "b",
    "item",
    "p:a",
    "q:a",
    "é",
    "sixteen-bytes-16",
    "seventeen-bytes17",
    "p:a-name-that-is-longer-than-any-vector-that-the-scanner-loads-at-once",
];
const TEXTS: [&str; 17] = [
    "x",
    "&#xA;",
    " ",
    "\n",
    "some longer text, ",
    "é€😀",
    "\u{FFFD}",
    "&lt;",
    "&gt;",
    "&amp;",
    "&quot;",
    "&apos;",
    "&#65;",
    "&#xE9;",
    "]] ",
    " >",
    "? ",
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn text(rng: &mut Rng) -> String {
    let longest = if rng.u8(..8) == 0 { 60 } else { 4 };
    (0..rng.usize(..longest))
        .map(|_| pick(rng, &TEXTS))
        .collect()
}

fn element(rng: &mut Rng, depth: usize, out: &mut String) {
    let name = pick(rng, &NAMES);
    *out += &format!("<{name}");
    for attribute in NAMES {
        if rng.u8(..6) == 0 {
            let space = pick(rng, &[" ", " ", " ", "\n  "]);
            let equals = pick(rng, &["=", "=", "=", " = "]);
            let quote = pick(rng, &["\"", "\"", "'"]);
            *out += &format!("{space}{attribute}{equals}{quote}{}{quote}", text(rng));
        }
    }
    if rng.u8(..8) == 0 {
        *out += pick(rng, &[" xmlns='d'", " xmlns=''", " xmlns:p='other'", " "]);
    }
    if rng.u8(..5) == 0 {
        return *out += "/>";
    }
    *out += ">";
    content(rng, depth + 1, out);
    *out += &format!("</{name}{}>", pick(rng, &["", "", "", " "]));
}

fn content(rng: &mut Rng, depth: usize, out: &mut String) {
    for _ in 0..rng.usize(..8usize.saturating_sub(depth)) {
        match rng.u8(..12) {
            0 => *out += &format!("<!--<a>{}-->", text(rng)),
            1 => *out += &format!("<![CDATA[</a>{}]]>", text(rng)),
            2 => *out += &format!("<?target x{}?>", text(rng)),
            3..7 => *out += &text(rng),
            _ => element(rng, depth, out),
        }
    }
}

pub fn document(rng: &mut Rng) -> String {
    let mut out = String::from(pick(
        rng,
        &["", "<?xml version='1.0'?>\n", "<!--c--><!DOCTYPE r>"],
    ));
    out += "<r xmlns:p='u' xmlns:q='v'>";
    (0..3).for_each(|_| content(rng, 1, &mut out));
    out += "</r>";
    if rng.u8(..4) == 0 {
        out.replace('\n', "\r\n")
    } else {
        out
    }
}

pub fn damage(rng: &mut Rng, document: String) -> Vec<u8> {
    const DEBRIS: [&str; 16] = [
        "", "<", ">", "&", "\"", "'", "]]>", "--", "\r", "\0", "/", "=", "&e;", " a=''", "</a>",
        "\u{FFFE}",
    ];
    let mut bytes = document.into_bytes();
    for _ in 0..rng.usize(1..3) {
        let at = rng.usize(..bytes.len());
        let end = bytes.len().min(at + rng.usize(..3));
        bytes.splice(at..end, pick(rng, &DEBRIS).bytes());
    }
    bytes
}
