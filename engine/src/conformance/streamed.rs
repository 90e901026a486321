//! The suite judges the evaluator. Here each case also goes the way that a user's query does, and
//! must give the same.

use std::fs::File;
use std::io::Read;

use super::catalog::{TestCase, file_uri};
use super::run::{builder, full_options};
use crate::error::Result;
use crate::memory::{Budget, Share, Spool};
use crate::mode::Mode;
use crate::serialize::{Dialect, Flow, Form, Renderer, Spliced, for_each_frame, no_splice};
use crate::xdm::{Locations, Sequence};
use crate::{Format, Printer, Query};

pub(super) enum Agreement {
    Same,
    /// The evaluator fails in a part that the plan has no need of, which XQuery allows.
    AvoidedError,
    /// The case needs a clock or a context that no input can be, or says how it is written.
    Impossible,
    Different(String),
}

pub(super) fn compare(case: &TestCase, evaluated: &Result<Sequence>) -> Agreement {
    let query = full_options(case).and_then(|given| {
        let mut options = builder(case);
        options.query = given;
        options.build(&case.query)
    });
    let needs_context = |query: &Query| {
        query.reads_collection()
            || query.logical().program().output.is_some()
            || (query.reads_input() && case.context_file().is_none())
    };
    let varies = ["current-", "generate-id", "random-number-generator"]
        .iter()
        .any(|it| case.query.contains(it));
    if varies || query.as_ref().is_ok_and(needs_context) {
        return Agreement::Impossible;
    }
    match (query.and_then(|query| print(&query, case)), evaluated) {
        (found, Ok(items)) if found.as_ref().ok() == written(items).as_ref().ok() => {
            Agreement::Same
        }
        (Err(found), Err(expected)) if found.kind() == expected.kind() => Agreement::Same,
        (Ok(_), Err(expected)) if expected.kind() == crate::ErrorKind::Evaluation => {
            Agreement::AvoidedError
        }
        (found, _) => {
            let found = format!("{found:?}");
            let expected = format!("{:?}", evaluated.as_ref().map(written));
            Agreement::Different(format!(
                "streamed it gives {found:.300}, not {expected:.300}"
            ))
        }
    }
}

fn print(query: &Query, case: &TestCase) -> Result<String> {
    let mut printer = Printer::new(query, Format::Xml)?;
    let mut out = Vec::new();
    let input: Box<dyn Read + Send> = match case.context_file() {
        Some(file) => {
            printer.input_uris([file_uri(&file)]);
            Box::new(File::open(file)?)
        }
        None => Box::new(&b"<none/>"[..]),
    };
    printer.print(input, &mut out, &mut ())?;
    Ok(String::from_utf8(out).expect("output is UTF-8"))
}

/// An item to a line. A function has no text.
fn written(items: &Sequence) -> Result<String> {
    let renderer = Renderer::new(
        Form::Markup,
        Dialect::Plain,
        Mode::Strict,
        Budget::new(1 << 30),
    );
    let mut frames = Spool::new(Share::UNLIMITED);
    for item in items {
        renderer.item(
            &mut frames,
            item,
            Spliced::Item,
            &Locations::default(),
            &[],
            &mut no_splice,
        )?;
    }
    let mut out = Vec::new();
    let all = 0..frames.end();
    _ = for_each_frame(&mut frames, all, |item| {
        item.append_to(&mut out)?;
        out.push(b'\n');
        Ok(Flow::Continue)
    })?;
    Ok(String::from_utf8(out).expect("output is UTF-8"))
}
