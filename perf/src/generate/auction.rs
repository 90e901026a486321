//! An auction site with the vocabulary and the proportions of the XMark benchmark.

use std::io;

use super::{Writer, put};

/// How many of each there are, for references between them.
#[derive(Clone, Copy)]
struct Counts {
    items: u64,
    people: u64,
    categories: u64,
}

fn date(w: &mut Writer<'_>) {
    put!(
        w,
        "<date>{:02}/{:02}/{}</date>\n",
        w.number(1..29),
        w.number(1..13),
        w.number(1998..2002)
    );
}

fn money(w: &mut Writer<'_>, name: &str, most: u64) {
    put!(
        w,
        "<{name}>{}.{:02}</{name}>\n",
        w.number(1..most),
        w.number(0..100)
    );
}

fn text(w: &mut Writer<'_>) {
    put!(w, "<text>{} ", w.words(10..70));
    for _ in 0..w.number(0..3) {
        let outer = w.pick(&["bold", "emph", "keyword"]);
        let inner = w.pick(&["keyword", "bold"]);
        match w.one_in(5) {
            true => put!(
                w,
                "<{outer}>{} <{inner}>{}</{inner}></{outer}> ",
                w.words(1..5),
                w.words(1..5)
            ),
            false => put!(
                w,
                "<{outer}>{}</{outer}> {} ",
                w.words(1..8),
                w.words(10..55)
            ),
        }
    }
    put!(w, "</text>\n");
}

fn paragraphs(w: &mut Writer<'_>, levels: u64) {
    if levels == 0 || !w.one_in(3) {
        return text(w);
    }
    w.inside("parlist", |w| {
        (0..w.number(2..5)).for_each(|_| w.inside("listitem", |w| paragraphs(w, levels - 1)))
    });
}

fn description(w: &mut Writer<'_>) {
    w.inside("description", |w| paragraphs(w, 2));
}

fn item(w: &mut Writer<'_>, id: u64, counts: Counts) {
    put!(w, "<item id=\"item{id}\">\n");
    w.worded("location", 1..3);
    w.numbered("quantity", 1..3);
    w.worded("name", 1..4);
    put!(
        w,
        "<payment>{}</payment>\n",
        w.pick(&["Creditcard", "Cash", "Money order"])
    );
    description(w);
    w.worded("shipping", 3..12);
    (0..w.number(1..7)).for_each(|_| {
        put!(
            w,
            "<incategory category=\"category{}\"/>\n",
            w.number(0..counts.categories)
        )
    });
    w.inside("mailbox", |w| {
        for _ in 0..[0, 0, 0, 1, 1, 2, 4][w.number(0..7) as usize] {
            w.inside("mail", |w| {
                w.worded("from", 3..5);
                w.worded("to", 3..5);
                date(w);
                text(w);
            });
        }
    });
    put!(w, "</item>\n");
}

fn person(w: &mut Writer<'_>, id: u64, counts: Counts) {
    put!(w, "<person id=\"person{id}\">\n");
    w.worded("name", 2..3);
    put!(w, "<emailaddress>mailto:{id}@example.com</emailaddress>\n");
    if w.one_in(2) {
        w.inside("address", |w| {
            ["street", "city", "country", "zipcode"]
                .into_iter()
                .for_each(|name| w.worded(name, 1..3))
        });
    }
    for name in ["phone", "homepage", "creditcard"] {
        if w.one_in(2) {
            w.numbered(name, 1 << 40..1 << 50);
        }
    }
    if w.one_in(2) {
        put!(
            w,
            "<profile income=\"{}.{:02}\">\n",
            w.number(9000..60_000) * [1, 1, 1, 2][w.number(0..4) as usize],
            w.number(0..100)
        );
        (0..w.number(0..7)).for_each(|_| {
            put!(
                w,
                "<interest category=\"category{}\"/>\n",
                w.number(0..counts.categories)
            )
        });
        for name in ["education", "gender", "age"] {
            if w.one_in(2) {
                w.worded(name, 1..2);
            }
        }
        put!(w, "</profile>\n");
    }
    w.inside("watches", |w| {
        (0..w.number(0..5)).for_each(|_| {
            put!(
                w,
                "<watch open_auction=\"open_auction{}\"/>\n",
                w.number(0..counts.items / 2)
            )
        })
    });
    put!(w, "</person>\n");
}

fn parties(w: &mut Writer<'_>, roles: &[&str], counts: Counts) {
    roles.iter().for_each(|role| {
        put!(
            w,
            "<{role} person=\"person{}\"/>\n",
            w.number(0..counts.people)
        )
    });
}

fn sale(w: &mut Writer<'_>, counts: Counts) {
    put!(w, "<itemref item=\"item{}\"/>\n", w.number(0..counts.items));
    w.inside("annotation", |w| {
        parties(w, &["author"], counts);
        description(w);
        w.numbered("happiness", 1..11);
    });
    w.numbered("quantity", 1..3);
}

fn open_auction(w: &mut Writer<'_>, id: u64, counts: Counts) {
    put!(w, "<open_auction id=\"open_auction{id}\">\n");
    money(w, "initial", 220);
    if w.one_in(2) {
        money(w, "reserve", 600);
    }
    for _ in 0..w.number(0..11) {
        w.inside("bidder", |w| {
            date(w);
            // Some people bid often, so that queries about two of them find something.
            let people = if w.one_in(4) {
                counts.people.min(60)
            } else {
                counts.people
            };
            parties(w, &["personref"], Counts { people, ..counts });
            money(w, "increase", 40);
        });
    }
    money(w, "current", 500);
    parties(w, &["seller"], counts);
    sale(w, counts);
    put!(w, "</open_auction>\n");
}

fn closed_auction(w: &mut Writer<'_>, counts: Counts) {
    w.inside("closed_auction", |w| {
        parties(w, &["seller", "buyer"], counts);
        money(w, "price", 200);
        date(w);
        sale(w, counts);
    });
}

/// Writes a list of so many records.
fn list(
    w: &mut Writer<'_>,
    name: &str,
    numbers: std::ops::Range<u64>,
    record: impl Fn(&mut Writer<'_>, u64),
) -> io::Result<()> {
    put!(w, "<{name}>\n");
    numbers
        .into_iter()
        .try_for_each(|number| w.records(0, |w, _| record(w, number)))?;
    put!(w, "</{name}>\n");
    Ok(())
}

pub(super) fn site(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    // XMark's counts for a document of this size.
    let scaled = |count: u64| (count * bytes / 95_000_000).max(2);
    let counts = Counts {
        items: scaled(21_750),
        people: scaled(25_500),
        categories: scaled(1000),
    };
    put!(
        w,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<site>\n<regions>\n"
    );
    let mut first = 0;
    for (region, up_to) in [
        ("africa", 3),
        ("asia", 12),
        ("australia", 22),
        ("europe", 50),
        ("namerica", 95),
        ("samerica", 100),
    ] {
        let numbers = std::mem::replace(&mut first, counts.items * up_to / 100)..first;
        list(w, region, numbers, |w, id| item(w, id, counts))?;
    }
    put!(w, "</regions>\n");
    list(w, "categories", 0..counts.categories, |w, id| {
        put!(w, "<category id=\"category{id}\">\n");
        w.worded("name", 1..4);
        description(w);
        put!(w, "</category>\n");
    })?;
    list(w, "people", 0..counts.people, |w, id| person(w, id, counts))?;
    list(w, "open_auctions", 0..scaled(12_000), |w, id| {
        open_auction(w, id, counts)
    })?;
    list(w, "closed_auctions", 0..scaled(9750), |w, _| {
        closed_auction(w, counts)
    })?;
    put!(w, "</site>\n");
    Ok(())
}
