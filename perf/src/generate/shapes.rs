//! The five shapes of the scan benchmark.

use std::io;

use super::{Writer, put};

pub(super) fn feed(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    put!(
        w,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rss version=\"2.0\" xmlns:g=\"http://example.com/goods\">\n<channel>\n<title>Shop</title>\n"
    );
    w.records(bytes, |w, id| {
        w.inside("item", |w| {
            w.element("g:id", id);
            w.worded("title", 3..9);
            put!(
                w,
                "<description><![CDATA[<p>{} & <b>{}</b></p>]]></description>\n",
                w.words(15..45),
                w.words(1..4)
            );
            put!(
                w,
                "<link>https://shop.example/p/{id}?ref=feed&amp;lang=en</link>\n"
            );
            put!(
                w,
                "<g:price currency=\"EUR\">{}.{:02}</g:price>\n",
                w.number(1..1000),
                w.number(0..100)
            );
            put!(
                w,
                "<g:availability>{}</g:availability>\n",
                w.pick(&["in stock", "out of stock"])
            );
            w.worded("g:brand", 1..2);
            w.inside("g:shipping", |w| {
                put!(
                    w,
                    "<g:country>{}</g:country>\n",
                    w.pick(&["DE", "FR", "NL", "PL"])
                )
            });
        });
    })?;
    put!(w, "</channel>\n</rss>\n");
    Ok(())
}

pub(super) fn dblp(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    put!(w, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<dblp>\n");
    w.records(bytes, |w, id| {
        let kind = match w.number(0..100) {
            0..48 => "article",
            48..86 => "inproceedings",
            86..96 => "www",
            96..99 => "proceedings",
            _ => "phdthesis",
        };
        put!(
            w,
            "<{kind} mdate=\"20{}-0{}-1{}\" key=\"{kind}/{id}\">\n",
            w.number(10..25),
            w.number(1..10),
            w.number(0..10)
        );
        let role = if kind == "proceedings" || kind == "www" && w.one_in(20) {
            "editor"
        } else {
            "author"
        };
        (0..w.number(1..5)).for_each(|_| w.worded(role, 2..3));
        w.worded("title", 4..12);
        if kind != "www" || w.one_in(4) {
            w.numbered("year", 1985..2025);
        }
        match kind {
            "article" | "inproceedings" => {
                put!(
                    w,
                    "<pages>{}-{}</pages>\n",
                    w.number(1..400),
                    w.number(400..800)
                );
                w.worded(
                    if kind == "article" {
                        "journal"
                    } else {
                        "booktitle"
                    },
                    1..3,
                );
            }
            "phdthesis" => w.worded("school", 2..4),
            _ => {}
        }
        if !w.one_in(5) {
            put!(w, "<url>db/{id}.html</url>\n");
        }
        put!(w, "</{kind}>\n");
    })?;
    put!(w, "</dblp>\n");
    Ok(())
}

fn phrase(w: &mut Writer<'_>, name: &str, depth: u64) {
    let (phrases, words): (&[&str], &[&str]) = match name {
        "S" => (&["NP", "VP", "VP"], &["RB"]),
        "VP" => (&["VP", "NP", "NP", "PP", "S"], &["VB", "VBD", "RB"]),
        "NP" => (&["NP", "PP"], &["NN", "NN", "DT", "JJ"]),
        _ => (&["NP", "NP", "PP"], &["IN"]),
    };
    put!(w, "<{name}>");
    for _ in 0..w.number(2..4) {
        if w.number(0..100)
            < 75u64
                .saturating_sub(depth * 5)
                .max(if depth < 20 { 28 } else { 0 })
        {
            let below = w.pick(phrases);
            phrase(w, below, depth + 1);
        } else {
            let word = w.pick(words);
            put!(w, "<{word}>{}</{word}>", w.words(1..2));
        }
    }
    put!(w, "</{name}>");
}

pub(super) fn treebank(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    put!(w, "<corpus>\n");
    w.records(bytes, |w, id| {
        put!(w, "<sentence id=\"{id}\">");
        phrase(w, "S", 2);
        put!(w, "</sentence>\n");
    })?;
    put!(w, "</corpus>\n");
    Ok(())
}

pub(super) fn wiki(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    put!(w, "<mediawiki xml:lang=\"en\">\n");
    w.records(bytes, |w, id| {
        w.inside("page", |w| {
            w.worded("title", 1..5);
            put!(
                w,
                "<ns>{}</ns>\n<id>{id}</id>\n",
                w.pick(&["0", "0", "1", "14"])
            );
            w.inside("revision", |w| {
                put!(
                    w,
                    "<timestamp>20{}-01-01T00:00:00Z</timestamp>\n",
                    w.number(10..25)
                );
                w.inside("contributor", |w| w.worded("username", 1..2));
                put!(w, "<text xml:space=\"preserve\">");
                for _ in 0..w.number(1..70) {
                    put!(w, "{} [[{}]] ", w.words(5..30), w.words(1..3));
                    put!(
                        w,
                        "{}",
                        w.pick(&[
                            "&lt;ref&gt;a source&lt;/ref&gt;",
                            "&quot;so&quot;",
                            "&amp;nbsp;",
                            ".\n\n",
                            "{{cite}}"
                        ])
                    );
                }
                put!(w, "</text>\n");
            });
        });
    })?;
    put!(w, "</mediawiki>\n");
    Ok(())
}

pub(super) fn osm(w: &mut Writer<'_>, bytes: u64) -> io::Result<()> {
    let tags = |w: &mut Writer<'_>| {
        for _ in 0..w.number(1..5) {
            let key = w.pick(&["amenity", "highway", "name", "source"]);
            let value = w.pick(&["cafe", "bench", "primary", "survey", "stop", "yes"]);
            put!(w, "    <tag k=\"{key}\" v=\"{value}\"/>\n");
        }
    };
    let edit = |w: &mut Writer<'_>| {
        let version = w.number(1..9);
        let year = w.number(10..25);
        let user = w.words(1..2);
        format!(
            "version=\"{version}\" timestamp=\"20{year}-03-04T10:20:30Z\" uid=\"{}\" user=\"{user}\"",
            w.number(1..900_000)
        )
    };
    put!(
        w,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<osm version=\"0.6\">\n"
    );
    w.records(bytes / 10 * 9, |w, id| {
        put!(
            w,
            "  <node id=\"{id}\" lat=\"{}.{:07}\" lon=\"7.{:07}\" {}",
            w.number(48..52),
            w.number(0..9_999_999),
            w.number(0..9_999_999),
            edit(w)
        );
        if w.one_in(3) {
            put!(w, ">\n");
            tags(w);
            put!(w, "  </node>\n");
        } else {
            put!(w, "/>\n");
        }
    })?;
    w.records(bytes / 10, |w, id| {
        put!(w, "  <way id=\"{id}\" {}>\n", edit(w));
        (0..w.number(2..9)).for_each(|_| put!(w, "    <nd ref=\"{}\"/>\n", w.number(0..9_000_000)));
        tags(w);
        put!(w, "  </way>\n");
    })?;
    put!(w, "</osm>\n");
    Ok(())
}
