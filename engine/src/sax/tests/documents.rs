use super::*;

#[test]
fn content() {
    assert_reads(
        &strict(),
        &[
            ("<a/>", "(a|)"),
            ("<a x = 'p>q' y=\"'\" ><b\n/></a\t>", "(a x=p>q y='|(b|))"),
            ("<a>&lt;&#65;&#x1F600;&apos;]]&gt;]></a>", "(a|<A😀']]>]>)"),
            (
                "<a>x<![CDATA[<b>&amp;]]]]><![CDATA[]]>y</a>",
                "(a|x<b>&amp;]]y)",
            ),
            (
                "<a x='1\t2\r\n3&#10;'>1\r\n2\r3&#13;<![CDATA[\r\n]]></a>",
                "(a x=1 2 3\n|1\n2\n3\r\n)",
            ),
            (
                "<!--a-b--><?p?><a><!----><?q \n x?y\r\n?></a> <!--z-->",
                "#a-b#?p:?(a|##?q:x?y\n?)#z#",
            ),
            ("<é·x:y xmlns:é·x='u'/>", "(é·x:y{u} é·x:=u|)"),
        ],
    );
}

#[test]
fn namespaces() {
    assert_reads(
        &strict(),
        &[
            (
                "<a xmlns='u' x='1'><a xmlns=''/><a/></a>",
                "(a{u} :=u x=1|(a :=|)(a{u}|))",
            ),
            (
                "<r xmlns:p='u'><p:a p:x='1'/><p:a p:x='2' xmlns:p='&#118;'/><p:a p:x='3'/></r>",
                "(r p:=u|(p:a{u} p:x{u}=1|)(p:a{v} p:=v p:x{v}=2|)(p:a{u} p:x{u}=3|))",
            ),
            (
                "<a xml:lang='en'/>",
                "(a xml:lang{http://www.w3.org/XML/1998/namespace}=en|)",
            ),
        ],
    );
    let many: String = (0..40).map(|n| format!(" xmlns:p{n}='u{n}'")).collect();
    let shown = show(&read(
        format!("<r{many}><p3:a xmlns:p3='v' xmlns:p30='w' p30:x=''/><p3:a p30:x=''/></r>"),
        &strict(),
    ));
    assert!(
        shown.ends_with("(p3:a{v} p3:=v p30:=w p30:x{w}=|)(p3:a{u3} p30:x{u30}=|))"),
        "{shown}"
    );
}

#[test]
fn a_tag_that_departs_from_the_last_of_its_name() {
    let warm = r#"<a x="1" y="2" z="3"/>"#.repeat(3);
    let shown = show(&read(
        format!(r#"<r>{warm}<a x="1"/><a x="&lt;" z="3" y="2"/><a y="2" ></a></r>"#),
        &strict(),
    ));
    assert!(
        shown.ends_with("(a x=1 y=2 z=3|)(a x=1|)(a x=< z=3 y=2|)(a y=2|))"),
        "{shown}"
    );
    for repeat in [
        r#"x="1" y="2" x="1""#,
        r#"x="1" y="2" z="3" z="3""#,
        r#"y="2" y="2" z="3""#,
        r#"x="1" x='1'"#,
    ] {
        assert_error(
            &read(format!("<r><a x='1'/>{warm}<a {repeat}/></r>"), &strict()),
            "given twice",
        );
    }
}

#[test]
fn names_of_every_length() {
    for len in (1..=70).chain([200, 300]) {
        let name = "n".repeat(len);
        let other = format!("{}m", "n".repeat(len - 1));
        let good =
            format!("<{name} {name}=''><{name}>t</{name}><{other} {other}=''/></{name}>").repeat(2);
        for bad in [
            format!("<{name}></{other}>"),
            format!("<{name}><{name}/></{other}>"),
            format!("<{name}></{name}n>"),
        ] {
            let transcript = cross_check(format!("<r>{good}{bad}</r>").as_bytes(), &strict(), &[]);
            assert!(transcript.events.len() > 15);
            assert_error(&transcript, "expected `</n");
        }
    }
}

#[test]
fn faults_have_a_position_and_a_cause() {
    assert_refuses(
        &lenient(),
        &[
            ("<a>\n é<b></a>", "2:6: expected `</b>`, found `</a>`"),
            ("<a/></a>", "1:5: `</a>` has no start tag"),
            ("<a><b>", "1:7: the input ends inside `<b>`"),
            ("<a><b x='", "1:10: the input ends inside a tag"),
            ("<a><!-- x", "the input ends inside a comment"),
            ("<a>x]]>", "1:5: `]]>` is not allowed"),
            (
                "<a>R&D</a>",
                "1:5: `&` does not start a reference (write `&amp;`, or use --recover",
            ),
            (
                "<a>&#8;</a>",
                "1:4: the reference is to a character that XML forbids",
            ),
            ("<a>&#4294967361;</a>", "XML forbids"),
            (
                "<a>\u{8}</a>",
                "1:4: the character U+0008 is not allowed in XML (--recover",
            ),
            ("<a>\u{FFFD}\u{FFFF}</a>", "1:5: the character U+FFFF"),
            ("<a><!-- -- --></a>", "1:9: `--` is not allowed"),
            ("<a><></a>", "1:5: expected an element name"),
            (
                "<a x='1'><a x='1' x='2'/></a>",
                "1:19: the attribute `x` is given twice",
            ),
            (
                "<a x='1' y='2'><a x='1'y='2'/></a>",
                "1:24: expected white space",
            ),
            ("<a x='1'><a x='<'/></a>", "1:16: `<` is not allowed"),
            (
                "<a xmlns:p='u' xmlns:q='u' p:x=''><a q:x=''/><a p:x='' q:x=''/></a>",
                "`q:x` is given twice",
            ),
            ("<a xmlns:p=''/>", "bound to an empty URI"),
            ("<a:b:c/>", "not a valid name"),
            ("<a/>x", "1:5: there is text outside any element"),
            ("<a><?xml version='1.0'?></a>", "only at the start"),
            ("<?xml version='1.0'?>", "ends before the root element"),
            (
                "<a-long-element-name-1></a-long-element-name-2>",
                "expected `</a-long-element-name-1>`",
            ),
        ],
    );
}

#[test]
fn events_before_a_fault_are_raised_and_the_line_is_quoted() {
    let transcript = read_once(
        "<r>\n<i>1</i>\t<i>2</j>\n</r>",
        &lenient(),
        Interest::Everything,
    );
    assert!(show(&transcript).starts_with("(r|\n(i|1)\t(i|2 ! 2:14"));
    assert_eq!(
        transcript.error.unwrap().excerpt(),
        Some(("<i>1</i> <i>2</j>", 13))
    );
}

#[test]
fn the_default_mode_tolerates_what_strict_refuses() {
    let cases = [
        ("", ""),
        ("<a/>\n<b/>", "(a|)(b|)"),
        ("\n\n<?xml version='1.0'?><a/>", "(a|)"),
        (
            "\u{FEFF}<a/>\u{FEFF}<?xml version='1.0'?><!DOCTYPE b><b/><!DOCTYPE c><c/>",
            "(a|)(b|)(c|)",
        ),
        ("<p:a q:x='1'/>", "(p:a q:x=1|)"),
        (
            "<a x='&eacute;'>&nbsp;&NotEqualTilde;</a>",
            "(a x=é|\u{A0}\u{2242}\u{338})",
        ),
        ("<?xml version='1.0' encoding='UTF-16'?><a>é</a>", "(a|é)"),
        (
            "\u{FEFF}<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>",
            "(a|é)",
        ),
    ];
    assert_reads(&lenient(), &cases);
    assert_refuses(&strict(), &cases.map(|(input, _)| (input, "--strict")));
}

#[test]
fn spans_cover_their_source() {
    let transcript = read(
        "\u{FEFF}<a x='1'>t&amp;\r\n<b/><!--c--><?p d?></a >",
        &strict(),
    );
    let sources: Vec<_> = transcript
        .spans
        .iter()
        .map(|span| str::from_utf8(transcript.source_of(span)).unwrap())
        .collect();
    assert_eq!(
        sources,
        [
            "<a x='1'>",
            "t&amp;\r\n",
            "<b/>",
            "",
            "<!--c-->",
            "<?p d?>",
            "</a >"
        ]
    );
}

#[test]
fn an_event_is_raised_by_the_byte_that_completes_it() {
    let mut source = Source::new(&lenient());
    let mut transcript = Transcript::new(Policy::Always(Interest::Everything));
    for (token, events) in [
        ("<a/>", 2),
        ("<b x='>'>", 3),
        ("&lt;", 4),
        ("<!--c-->", 5),
        ("<?p?>", 6),
        ("</b>", 7),
    ] {
        token
            .bytes()
            .for_each(|byte| source.feed(&[byte], &mut transcript).unwrap());
        assert_eq!(transcript.events.len(), events, "{token}");
    }
}

#[test]
fn interest_limits_the_events() {
    let input = "<!--c--><a>t<b>u</b><!--d--></a>";
    assert_eq!(
        show(&read_once(input, &lenient(), Interest::Elements)),
        "(a|(b|))"
    );
    assert_eq!(show(&read_once(input, &lenient(), Interest::Skip)), "(a|");
}
