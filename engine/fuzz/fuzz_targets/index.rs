//! No bytes in the place of an index make a run panic. Checksums are off in a fuzzing build, so that
//! changes reach what lies behind them; results may then be wrong.

#![no_main]

use std::fs::File;
use std::io::{self, Write};
use std::sync::LazyLock;

use twigrep::{Format, Index, IndexBuilder, Outline, Printer, Query};

/// The file, and its true index.
static INDEXED: LazyLock<(File, Vec<u8>)> = LazyLock::new(|| {
    let mut file = tempfile::tempfile().unwrap();
    let record = |n: usize| {
        format!(
            "<i id='{n}'><t>é{}</t>{}</i>\n",
            n % 7,
            "<rare/>".repeat(n / 1999)
        )
    };
    write!(file, "<r>{}</r>", (0..2000).map(record).collect::<String>()).unwrap();
    let mut stored = Vec::new();
    let mut builder = IndexBuilder::new(&Query::builder()).unwrap();
    builder
        .key("//t")
        .unwrap()
        .view("few", "//i[@id < 40][t = ('é1', 'é2') or contains(t, '3')]/t")
        .unwrap()
        .build(file.try_clone().unwrap(), &mut stored, &mut ())
        .unwrap();
    (file, stored)
});

// Each change is a place, and the byte to put there.
libfuzzer_sys::fuzz_target!(|changes: Vec<(u16, u8)>| {
    let (file, stored) = &*INDEXED;
    let mut changed = stored.clone();
    for (at, byte) in changes {
        changed[usize::from(at) % stored.len()] = byte;
    }
    let mut index = tempfile::tempfile().unwrap();
    index.write_all(&changed).unwrap();
    let Ok(index) = Index::open(file.try_clone().unwrap(), index) else {
        return;
    };
    for query in [
        "//i[rare]",
        "count(//t)",
        "//i[@id < 30][t = 'é1']/t",
        "//i[t = 'x' or starts-with(t, 'é9')]/@id",
    ] {
        let mut printer = Printer::new(&Query::new(query).unwrap(), Format::Xml).unwrap();
        _ = printer
            .line_numbers(true)
            .index(&index)
            .print(io::empty(), &mut io::sink(), &mut ());
    }
    let mut outline = Outline::new(&Query::builder()).unwrap();
    outline.read_index(&index, &mut ());
    outline.entries().for_each(drop);
});
