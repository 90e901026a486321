//! The functions of XQuery 3.1, for a run without the W3C suite.

use crate::mode::Mode;

const LOG: &str = "<!DOCTYPE r [<!ATTLIST e key ID #IMPLIED to IDREFS #IMPLIED>]>\
                   <r><e key='a' n='1234.5' on='2024-02-29'/><e key='b' to='a b'><f/></e></r>";

fn check(cases: &[(&str, &str)]) {
    super::check(Mode::Strict, LOG, cases);
    super::check(Mode::Lenient, LOG, cases);
}

#[test]
fn formats() {
    check(&[
        ("format-number(//@n, '#,##0.00')", "1,234.50"),
        (
            "(0.125, 0.135, -1, 9.999) ! format-number(., '0.00;(0.00)')",
            "0.12 0.14 (1.00) 10.00",
        ),
        (
            "format-number(0.07e0, '0%'), format-number(12345, '0.0e00'), format-number((), '0')",
            "7% 1.2e04 NaN",
        ),
        (
            "declare decimal-format de decimal-separator=',' grouping-separator='.'; format-number(1e4, '#.##0,0', 'de')",
            "10.000,0",
        ),
        ("format-number(1, '0.#0')", "FODF1310"),
        (
            "('0000', 'I', 'a', 'Ww', 'w;o', '1;o', '#,0') ! format-integer(112, .)",
            "0112 CXII dh One Hundred and Twelve one hundred and twelfth 112th 1,1,2",
        ),
        (
            "format-date(//@on, '[FNn,*-3], [D1o] [MNn] [Y01], week [W], day [d]')",
            "Thu, 29th February 24, week 9, day 60",
        ),
        (
            "format-time(xs:time('00:05:09.25-05:30'), '[h]:[m] [PN] [s].[f001] [z]')",
            "12:05 AM 09.250 GMT-05:30",
        ),
        ("format-date(//@on, '[H]')", "FOFD1350"),
        (
            "parse-ietf-date('Tue, 3 Jun 2008 11:05 +0200'), parse-ietf-date('Jun 3 11:05:30 EST 2008')",
            "2008-06-03T11:05:00+02:00 2008-06-03T11:05:30-05:00",
        ),
        (
            "round(2.675, 2), round(0.125e0, 2), round(-0.125e0, 2), round(1250, -2), round(1.005e0, 2)",
            "2.68 0.13 -0.12 1300 1",
        ),
    ]);
}

#[test]
fn maps_arrays_and_functions() {
    check(&[
        (
            "map:merge((1 to 40) ! map { . mod 20: . }, map { 'duplicates': 'combine' })?3",
            "3 23",
        ),
        (
            "map:keys(map:remove(map:put(map { 'b': 1, 'a': 2, 'c': 3 }, 'b', 4), 'a'))",
            "b c",
        ),
        ("map { 1: 'a', 1.0: 'b' }", "XQDY0137"),
        (
            "array:subarray(array:insert-before([1, (2, 3)], 2, ()), 2), [1](2)",
            "FOAY0001",
        ),
        (
            "array:sort([3, 1, 2], (), function($n) { -$n })?*, sum([1, [2, 3]])",
            "3 2 1 6",
        ),
        (
            "fold-right(1 to 3, '', concat#2), for-each-pair(1 to 3, 4 to 5, function($a, $b) { $a * $b })",
            "123 4 10",
        ),
        (
            "let $n := 2, $f := math:pow(?, $n) return ($f(3), function-arity($f), apply($f, [4]))",
            "9 1 16",
        ),
        ("function-lookup(xs:QName('fn:upper-case'), 1)('a')", "A"),
        (
            "sort(('b', 'Z', 'ä'), 'http://www.w3.org/2013/collation/UCA')",
            "ä b Z",
        ),
        (
            "contains('Köln', 'KO', 'http://www.w3.org/2013/collation/UCA?strength=primary')",
            "true",
        ),
        ("string(map {})", "FOTY0014"),
        (
            "try { error(QName('urn:e', 'e:x'), 'm', 7) } catch Q{urn:e}* { $err:code, $err:description, $err:value }",
            "e:x m 7",
        ),
        ("``[`{1 to 2}` & `{}`]``", "1 2 & "),
    ]);
}

#[test]
fn text_and_nodes() {
    check(&[
        (
            "id('b x')/f/path(), idref('a')/name()",
            "/Q{}r[1]/Q{}e[2]/Q{}f[1] to",
        ),
        (
            "analyze-string('a12', '(\\d)\\d')//*/concat(local-name(), .)",
            "non-matcha match12 group1",
        ),
        (
            "replace('a.b', '.', '$', 'q'), tokenize(' a  b '), contains-token('x y', 'y')",
            "a$b a b true",
        ),
        (
            "parse-xml-fragment('a<b/>')/node() ! serialize(.), parse-xml('<a>')",
            "FODC0006",
        ),
        (
            "serialize(//f/.., map { 'indent': true() })",
            "<e key=\"b\" to=\"a b\">\n  <f/>\n</e>",
        ),
        (
            "serialize(<a>]]&gt;é</a>, map { 'cdata-section-elements': xs:QName('a'), 'encoding': 'ascii' })",
            "<a><![CDATA[]]]]><![CDATA[>]]>&#xE9;</a>",
        ),
        (
            "serialize(<p><br/><i/></p>, map { 'method': 'html' })",
            "<p><br><i></i></p>",
        ),
        (
            "serialize(map { 'a': [<b/>, ()] }, map { 'method': 'json' })",
            "{\"a\":[\"<b\\/>\",null]}",
        ),
        (
            "xml-to-json(json-to-xml('{\"a\": [1.0, \"\\t\", null]}'))",
            "{\"a\":[1,\"\\t\",null]}",
        ),
        (
            "parse-json('{\"a\": 1, \"a\": 2}', map { 'duplicates': 'reject' })",
            "FOJS0003",
        ),
        (
            "environment-variable('PATH'), unparsed-text-available('Cargo.toml')",
            "false",
        ),
    ]);
}

#[test]
fn a_count_is_checked_and_a_string_taken_also_in_an_operand() {
    check(&[
        ("exactly-one(//f)/../@key = 'b'", "true"),
        ("exactly-one(7) + 1, count(zero-or-one(//z))", "8 0"),
        ("exactly-one(//z) = 'a'", "FORG0005"),
        ("exactly-one(//e)/@key", "FORG0005"),
        ("zero-or-one(//@key) = 'a'", "FORG0003"),
        ("//e[contains(string(@n), '4.')]/string(@key)", "a"),
        ("//e[ends-with(string(count(*)), '1')]/string(@key)", "b"),
    ]);
}
