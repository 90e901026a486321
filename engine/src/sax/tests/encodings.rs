use super::*;
use crate::sax::Encoding;

fn read_bytes(input: &[u8], options: &Options) -> Transcript {
    cross_check(input, options, &[1, 2, 3, 50])
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn declared(label: &str, body: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), body].concat()
}

#[test]
fn utf16_is_recognised_by_its_first_bytes() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        for prolog in
            ["\u{FEFF}", "", "\n", "<?xml version='1.0' encoding='utf-16'?>", "<?xml version='1.0' encoding='utf-8'?>"]
        {
            let text = format!("{prolog}<a>é😀</a>\u{FEFF}<b/>");
            let transcript = read_bytes(&utf16(&text, order), &lenient());
            assert_eq!((show(&transcript).as_str(), transcript.input), ("(a|é😀)(b|)", text.into_bytes()));
        }
    }
}

#[test]
fn declared_encodings() {
    let cases: [(_, &[u8], _); 4] = [
        ("ISO-8859-1", b"<a>\xE9\x80\xEF</a>", "(a|é€ï)"),
        ("windows-1251", b"<a>\xE4\xE0</a>", "(a|да)"),
        ("Shift_JIS", b"<a>\x93\xFA\x96\x7B</a>", "(a|日本)"),
        ("ISO-2022-JP", b"<a>\x1B$BF|K\\\x1B(B</a>", "(a|日本)"),
    ];
    for (label, body, expected) in cases {
        assert_eq!(show(&read_bytes(&declared(label, body), &lenient())), expected);
    }
}

#[test]
fn strict_takes_latin1_and_ascii_literally() {
    assert_eq!(show(&read_bytes(&declared("ISO-8859-1", b"<a>\x80</a>"), &strict())), "(a|\u{80})");
    assert_error(
        &read_bytes(&declared("US-ASCII", b"<a>\xE9</a>"), &strict()),
        "1:45: the input is not valid US-ASCII",
    );
}

#[test]
fn each_document_has_its_own_encoding() {
    let input = [
        "<a>é</a>\n".as_bytes(),
        &declared("latin1", b"<b>\xC3\xA9</b><b>\xE9</b>\n"),
        "\u{FEFF}<c>é</c>".as_bytes(),
        &declared("koi8-r", b"<d>\xC4</d>"),
        "<?xml version='1.0'?><e>é</e>".as_bytes(),
    ];
    assert_eq!(show(&read_bytes(&input.concat(), &lenient())), "(a|é)(b|Ã©)(b|é)(c|é)(d|д)(e|é)");
}

#[test]
fn a_named_encoding_wins() {
    let options = Options { encoding: Some(Encoding::for_label("cp1252").unwrap()), ..strict() };
    let mut source = Source::new(&options);
    let transcript = Transcript::of(&mut source, Policy::Mixed, [&declared("utf-8", b"<a x='\x80'/>")[..]]);
    assert!(show(&transcript).starts_with("(a x=€|"));
    assert_eq!(source.transcoded_from(), Some("windows-1252"));
    assert!(Encoding::for_label("utf-9").is_err());
}

#[test]
fn bytes_that_fit_no_character_suggest_the_flag() {
    let mut odd = utf16("<a/>", u16::to_le_bytes);
    odd.push(b' ');
    let cases = [
        (b"<a>caf\xE9</a>".to_vec(), "1:7: the input is not valid UTF-8"),
        (b"<a>\xED\xA0\x80</a>".to_vec(), "1:4: the input is not valid UTF-8"),
        (b"<a/>\xE2\x82".to_vec(), "1:5: the input ends inside a UTF-8 character"),
        (odd, "1:5: the input ends inside a UTF-16LE character"),
        (declared("Shift_JIS", b"<a>\x81 </a>"), "not valid Shift_JIS"),
        (declared("EBCDIC-CP-US", b"<a/>"), "`EBCDIC-CP-US` is not supported"),
    ];
    for (input, expected) in cases {
        let transcript = read_bytes(&input, &lenient());
        assert_error(&transcript, expected);
        assert_error(&transcript, "--encoding");
    }
}
