use super::*;

fn recovering() -> Options {
    Options { recover: true, ..lenient() }
}

/// Each case marks what must be passed over with `«` and `»`, and what must be supplied with `‹` and `›`.
#[track_caller]
fn assert_recovers(cases: &[&str]) {
    let parts =
        |text: &str, marks: [char; 2], parity: usize| -> String { text.split(marks).skip(parity).step_by(2).collect() };
    for case in cases {
        let input = parts(case, ['‹', '›'], 0).replace(['«', '»'], "");
        let transcript = read(&input, &recovering());
        assert_eq!(transcript.verdict(), None, "{case}");
        assert_eq!(
            String::from_utf8_lossy(&transcript.input),
            parts(case, ['«', '»'], 0).replace(['‹', '›'], ""),
            "{case}"
        );
        assert_eq!(String::from_utf8_lossy(&transcript.rejected), parts(case, ['«', '»'], 1), "{case}");
        assert_eq!(transcript.notes.len(), case.matches(['«', '‹']).count(), "{case}: {:?}", transcript.notes);
    }
}

#[test]
fn small_flaws_are_mended_and_noted_where_they_were() {
    let input = b"<r><m>be\x08\x08ll&#1;</m>\n<m x='a&b'>R&D &amp;<![CDATA[&]]>\xE9</m><m><a></b></m></r>";
    let transcript = read(input, &recovering());
    assert_eq!(show(&transcript), "(r|(m|bell)\n(m x=a&b|R&D &&\u{FFFD}))");
    assert_eq!(
        transcript.notes.iter().map(ToString::to_string).collect::<Vec<_>>(),
        [
            "1:9: dropped the forbidden character U+0008",
            "1:13: dropped the forbidden character U+0001",
            "2:8: read a bare `&` as text",
            "2:13: read a bare `&` as text",
            "2:34: read bytes that fit no character as U+FFFD; --encoding may help",
            "2:39: passed over `<m>` (14 bytes): at 2:45, expected `</a>`, found `</b>`",
        ]
    );
}

#[test]
fn a_forbidden_character_inside_markup() {
    assert_eq!(show(&read("<ro\0ot><m/><m\x01/></root>", &recovering())), "(root|(m|)(m|))");
    assert_recovers(&["<r><m/><m/>«<\0/r>»<m/></r>"]);
}

#[test]
fn a_broken_record_at_any_level() {
    assert_recovers(&[
        "<r><m n='1'/>«<m n='2'><a></b></m>»<m n='3'/></r>",
        "<e>1</e>\n«<e><f>2</f><f>&none;</f></e>»\n<e>3</e>",
        "<rss><channel><title/><item><t/></item>«<item><t>a < b</t></item>»<item><t/></item></channel></rss>",
        "<a><b><c><d>1</d>«<d x='1' x='2'/>»<d>3</d></c></b></a>",
        "<r><m/><m/>«<w><n/><n>]]></n></w>»<m/></r>",
        "<r><p><p/></p>«<p><a></b><p/></p>»<p/></r>",
    ]);
}

#[test]
fn the_first_record() {
    assert_recovers(&[
        "<r>«<m><f/><f/><a></b></m>»<m/></r>",
        "«<e><f>1</f><a></b></e>»<e/>",
        "<r>«<m><a></b></m>»</r>",
        "<rss><channel><title/>«<item><t></item>»<item><t/></item></channel></rss>",
        "<?xml version='1.0'?>«<d><a></d>»\n<?xml version='1.0'?><d/>",
        "«<e><f>cut»<e><f/></e><e><f/></e>",
        "<rss><channel>«<item>cut»<item/></channel></rss>",
    ]);
}

#[test]
fn a_record_that_breaks_off() {
    assert_recovers(&[
        "<r><m n='1'/>«<m n='2'>»<m n='3'/>«<m n='4'><f>»<m n='5'/>«<m>»</r>",
        "<r>«<m n='1'>»<m n='2'/><m n='3'/></r>",
        "<event/>«<ev»<event/>«<event a='»<event/>«<event><f/></eve»<event/>",
        "<r><m/>«<m n='2><f/></m>»<m/></r>",
        "<r><m/>«<m n='a<b'><f/></m>»<m/></r>",
        "<r><m/>«<m><![CDATA[cut»<m/>«<m><!-- cut»<m/></r>",
        "<r><n/><n/><w/>«<n><t/>»<w/></r>",
        "<r><m/><m/>«</m>»<m/></r>«junk»<r/>",
    ]);
}

#[test]
fn a_record_cut_at_any_byte_is_all_that_is_lost() {
    let record =
        |n: usize| format!("<item id=\"{n}\"><title>a &amp; b</title><tag k='v'/><!--c--><body>text</body></item>");
    let envelopes = [("", ""), ("<r>", "</r>"), ("<rss><channel><title>t</title>", "</channel></rss>")];
    for ((head, foot), broken, joint) in
        envelopes.iter().flat_map(|e| (0..4).flat_map(move |n| ["", "\n"].map(|j| (e, n, j))))
    {
        // A comment that is cut short ends in a later record, so only this one has any.
        let whole = |n| if n == broken { record(n) } else { record(n).replace("<!--c-->", "") };
        for cut in 1..record(broken).len() {
            let records = (0..4).map(|n| if n == broken { whole(n)[..cut].into() } else { whole(n) } + joint);
            let input = format!("{head}{}{foot}", records.collect::<String>());
            let good: String = (0..4).filter(|&n| n != broken).map(whole).collect();
            let transcript = read_once(&input, &recovering(), Interest::Skip);
            let kept = String::from_utf8_lossy(&transcript.input).replace('\n', "");
            assert_eq!(kept, format!("{head}{good}{foot}"), "{input}");
        }
    }
}

#[test]
fn truncated_input() {
    assert_recovers(&[
        "<r><m>1</m>«<m>2»‹</r>›",
        "<r><m>1</m>‹</r>›",
        "<r><m>1</m><m>2</m>«</»‹</r>›",
        "<e/>«<e><f/><f x='»",
        "<rss><channel><t/><item><t/></item>«<item><t/><t»‹</channel>›‹</rss>›",
        "<r><p><p/></p>«<p><p/><q»‹</r>›",
        "<log><m/><m/>«<m>cut<?xml version='1.0'?>»‹</log>›<log><m/></log>",
    ]);
}

#[test]
fn recursion_is_not_a_fault() {
    assert_recovers(&["<r><m/><m/><m><m/><m><m/></m></m></r>", "<e/><e><f>t<e/><e/></f></e>"]);
}

#[test]
fn records_on_a_live_pipe_go_out_as_they_complete() {
    for head in ["<m/>", "<r><m/>", "<rss><channel><m><f/></m>"] {
        let (mut source, mut transcript) = (Source::new(&recovering()), Transcript::new(Policy::Mixed));
        source.feed(head.as_bytes(), &mut transcript).unwrap();
        for (bad, good) in
            [("", "<m>1</m>"), ("<m><a></b></m>", "<m>2</m>"), ("<m x='", "<m>3</m>"), ("<m></n>", "<m>4</m>")]
        {
            source.feed([bad, good].concat().as_bytes(), &mut transcript).unwrap();
            assert!(transcript.input.ends_with(good.as_bytes()), "{head} {bad} {good}");
        }
    }
}

#[test]
fn what_is_held_is_bounded() {
    let options = Options { max_memory: 4000, ..recovering() };
    let records = "<m>text</m>".repeat(1000);
    let transcript = cross_check(format!("<r><m/><m>cut{records}</r>").as_bytes(), &options, &[100]);
    assert_eq!((transcript.verdict(), transcript.rejected), (None, b"<m>cut".to_vec()));
    assert_eq!(transcript.input, format!("<r><m/>{records}</r>").into_bytes());
    let transcript = cross_check(format!("<r>{}</r>", "<m>cut".repeat(1000)).as_bytes(), &options, &[100]);
    assert_eq!((transcript.input, transcript.notes.len()), (b"<r></r>".to_vec(), 1000));
    assert_error(&cross_check(format!("<m>{}</m>", "x".repeat(5000)).as_bytes(), &options, &[100]), "--max-memory");
}
