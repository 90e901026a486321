//! The library through its public face.

mod entries;
mod memory;
mod plans;
mod pool;
mod routing;
mod sinks;
mod variables;

use std::io::Cursor;

use twigrep::{Error, Format, Options, Printer, Query, Stats};

fn print(
    options: &Options,
    query: &str,
    format: Format,
    xml: &str,
) -> Result<(String, Stats), Error> {
    let mut printer = Printer::new(&options.build(query)?, format)?;
    let mut out = Vec::new();
    printer.print(Cursor::new(xml.to_owned()), &mut out, &mut ())?;
    Ok((String::from_utf8(out).unwrap(), printer.stats().clone()))
}

fn stats(options: &Options, query: &str, xml: &str) -> Stats {
    print(options, query, Format::Count, xml).unwrap().1
}

fn explain(query: &str) -> String {
    Printer::new(&Query::new(query).unwrap(), Format::Xml)
        .unwrap()
        .explain()
}
