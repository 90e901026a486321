//! The suite judges the evaluator. Here each case with a context document also goes the way that a user's query does.

use std::fs::File;

use super::catalog::Case;
use crate::{Format, Join, Printer, Query};

/// Panics unless the planned run writes what the plain walk does, wherever that succeeds.
pub(super) fn check(case: &Case) {
    let options = case
        .namespaces()
        .into_iter()
        .fold(Query::builder().strict(true), |all, (prefix, uri)| all.namespace(prefix, uri));
    let Some(file) = case.context_file().filter(|_| !case.query.contains("current-")) else {
        let plan = options
            .build(&case.query)
            .and_then(|query| Printer::new(&query, Format::Xml))
            .map(|printer| printer.explain());
        return assert!(plan.is_err() || plan.is_ok_and(|plan| plan.contains("memory: ")), "{} has no plan", case.name);
    };
    let output = |join| {
        let (query, mut out) = (options.clone().join(join).build(&case.query)?, Vec::new());
        Printer::new(&query, Format::Xml)?.print(File::open(&file)?, &mut out, &mut ())?;
        Ok::<_, crate::Error>(String::from_utf8_lossy(&out).into_owned())
    };
    if let Ok(expected) = output(Join::Navigate) {
        let found =
            output(Join::Auto).unwrap_or_else(|error| panic!("{} fails when it is streamed: {error}", case.name));
        assert!(found == expected, "{} differs when it is streamed:\n{found:.300}\n{expected:.300}", case.name);
    }
}
