//! Documents with the vocabularies of the BlossomTree paper's first three data sets.

use std::io;

use super::{Writer, put};

fn branch(w: &mut Writer<'_>, depth: u64) {
    let name = w.pick(&[
        "a", "b1", "b1", "b1", "b2", "b3", "b4", "c1", "c2", "c2", "c2", "c3",
    ]);
    put!(w, "<{name}>");
    if depth == 9 || w.one_in(6) {
        put!(w, "{}", w.words(2..8));
    } else {
        (0..w.number(1..4)).for_each(|_| branch(w, depth + 1));
    }
    put!(w, "</{name}>");
}

pub(super) fn synthetic(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    put!(w, "<root>\n");
    w.records(bytes, |w, _| w.inside("a", |w| branch(w, 2)))?;
    put!(w, "</root>\n");
    Ok(())
}

fn place(w: &mut Writer<'_>) {
    w.worded("name_of_city", 1..3);
    for (name, missing_one_in) in [("name_of_state", 3), ("zip_code", 8), ("country_id", 50)] {
        if !w.one_in(missing_one_in) {
            w.numbered(name, 1..99_999);
        }
    }
}

pub(super) fn addresses(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    put!(w, "<addresses>\n");
    w.records(bytes, |w, _| {
        w.inside("address", |w| {
            (0..w.number(0..3)).for_each(|_| w.worded("street_address", 2..6));
            place(w);
        });
    })?;
    put!(w, "</addresses>\n");
    Ok(())
}

pub(super) fn catalog(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    let contact = |w: &mut Writer<'_>| {
        w.inside("contact_information", |w| {
            w.inside("mailing_address", |w| {
                w.inside("street_information", |w| {
                    (0..w.number(1..3)).for_each(|_| w.worded("street_address", 2..6))
                });
                place(w);
            });
        });
    };
    let author = |w: &mut Writer<'_>| {
        w.inside("name", |w| w.worded("last_name", 1..2));
        if !w.one_in(3) {
            w.numbered("date_of_birth", 1900..2000);
        }
        contact(w);
    };
    put!(w, "<catalog>\n");
    w.records(bytes, |w, _| {
        w.inside("item", |w| {
            w.worded("title", 3..9);
            w.inside("authors", |w| {
                (0..w.number(1..4)).for_each(|_| w.inside("author", author))
            });
            w.inside("publisher", contact);
            w.worded("description", 20..60);
            w.inside("attributes", |w| {
                w.inside("size_of_book", |w| w.numbered("length", 10..40))
            });
        });
    })?;
    put!(w, "</catalog>\n");
    Ok(())
}
