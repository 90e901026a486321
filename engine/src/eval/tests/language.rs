//! What both modes agree on.

use crate::mode::Mode;

const SHOP: &str = "<shop><item id='a' n='3'><name>Tea</name><tag>x</tag><tag>y</tag></item><!--c-->\
                    <item id='b' n='10'><name>Jam</name><part><item id='c'/></part></item><?p d?></shop>";

fn check(cases: &[(&str, &str)]) {
    super::check(Mode::Strict, SHOP, cases);
    super::check(Mode::Lenient, SHOP, cases);
}

#[test]
fn paths() {
    check(&[
        ("//item/string(@id)", "a b c"),
        ("//item[1]/data(@id)", "a c"),
        ("(//item)[last()]/data(@id)", "c"),
        ("//item[@id = 'c']/ancestor::*/name()", "shop item part"),
        ("//item[@id = 'c']/ancestor::*[1]/name()", "part"),
        ("//item[@id = 'c']/ancestor::*[last()]/name()", "shop"),
        ("//part/preceding::*[1]", "<name>Jam</name>"),
        ("//tag[2]/preceding-sibling::*[last()]/string()", "Tea"),
        (
            "//name/following-sibling::*[position() < 2]/name()",
            "tag part",
        ),
        ("/shop/item[1]/@id/following::text()[1]", "Tea"),
        ("/shop/node()[not(self::*)]", "<!--c--> <?p d?>"),
        ("(//tag | //name)/text()", "Tea x y Jam"),
        (
            "(//* except (//item intersect /*/*))[self::item]/data(@id)",
            "c",
        ),
        ("/shop/item[tag][@n < 5]/name/text()", "Tea"),
        ("count(//@*/..)", "3"),
        ("(1, 2)/a", "XPTY0019"),
        ("/shop/(item, 1)", "XPTY0018"),
        ("<a/>/(/)", "XPDY0050"),
    ]);
}

#[test]
fn flwor() {
    check(&[
        (
            "for $x at $i in (7, 8), $y in 1 to $i return $x * $y",
            "7 8 16",
        ),
        (
            "for $i in //item order by number($i/@n) descending return data($i/@id)",
            "b a c",
        ),
        (
            "for $i in //item order by $i/@n empty greatest return data($i/@id)",
            "b a c",
        ),
        (
            "for $n in 1 to 5 let $d := $n * 2 group by $k := $n mod 2 order by $k return $k || ':' || sum($d)",
            "0:12 1:18",
        ),
        (
            "for $v in (1, 1.0, 1e0, '1', 0e0 div 0, 0e0 div 0) let $c := 1 group by $v return count($c)",
            "3 1 2",
        ),
        (
            "every $i in //item, $t in $i/tag satisfies $t = ('x', 'y')",
            "true",
        ),
        ("for $x as xs:string in 1 return $x", "XPTY0004"),
        ("for $x in (1, 'a') order by $x return $x", "XPTY0004"),
        (
            "typeswitch ((//@n)[1]) case element() return 1 case $a as attribute()+ return $a + 1 default return 0",
            "4",
        ),
    ]);
}

#[test]
fn constructors() {
    check(&[
        (
            "<a b='{1, 2}-{3}'> {1, 2}{3} <c/>x</a>",
            "<a b=\"1 2-3\">1 23<c/>x</a>",
        ),
        (
            "element {'a'} {(//@n)[1], comment {1}, text {()}, //name[. = 'Jam']}",
            "<a n=\"3\"><!--1--><name>Jam</name></a>",
        ),
        (
            "<a xmlns='u'>{/*:shop/*[1]/*[1]}<b/></a>",
            "<a xmlns=\"u\"><name xmlns=\"\">Tea</name><b/></a>",
        ),
        (
            "<a xmlns:p='u'>{attribute {QName('v', 'p:b')} {1}}</a>",
            "<a xmlns:p=\"u\" xmlns:ns1=\"v\" ns1:b=\"1\"/>",
        ),
        (
            "let $a := <a/> return ($a is $a, <b>{$a}</b>/a is $a)",
            "true false",
        ),
        ("<a>x{attribute b {1}}</a>", "XQTY0024"),
        (
            "declare namespace p = 'u'; <p:a><b/>{<c/>}</p:a>/*/count(in-scope-prefixes(.))",
            "1 2",
        ),
        (
            "declare copy-namespaces preserve, no-inherit; let $c := <c/> return <a>{<b xmlns:p='u'>{$c}</b>}</a>//c",
            "<c/>",
        ),
        ("<a b='1'>{attribute b {1}}</a>", "XQDY0025"),
    ]);
}

#[test]
fn values() {
    check(&[
        (
            "0.1 + 0.2, 1 div 3, 7 idiv -2, -7 mod 2, 1e0 div 0",
            "0.3 0.333333333333333333 -3 -1 INF",
        ),
        (
            "round(2.5), round(-2.5), round(-0.2e0), round-half-to-even(0.125, 2)",
            "3 -2 -0 0.12",
        ),
        (
            "xs:date('2024-01-31') + xs:yearMonthDuration('P1M')",
            "2024-02-29",
        ),
        (
            "xs:dateTime('2000-01-01T24:00:00Z') - xs:dateTime('2000-01-01T00:00:00.5+01:00')",
            "P1DT59M59.5S",
        ),
        (
            "xs:hexBinary(xs:base64Binary('AP8=')), '300' castable as xs:byte",
            "00FF false",
        ),
        (
            "substring('añob', 2, 2), translate('abc', 'abc', 'É'), 'a b' => tokenize(' ') => count()",
            "ño É 2",
        ),
        (
            r"replace('abab', '(a)(b)', '$2$1'), matches('aa', '^(a)\1$'), matches('e', '[a-z-[aeiou]]')",
            "baba true false",
        ),
        (
            "distinct-values((1, 1.0, 'a', //@n, '3')), max(//@n), avg((1, 2))",
            "1 a 3 10 10 1.5",
        ),
        (
            "deep-equal(<a x='1' y='2'><b/><c/></a>, <a y='2' x='1'><b/><!----><c/></a>)",
            "true",
        ),
        ("deep-equal(<a><b/><c/></a>, <a><b><c/></b></a>)", "false"),
        ("(1 to 3) ! (. * last())", "3 6 9"),
        (
            "count(distinct-values((xs:float(1.2), 1.2))), count(distinct-values((xs:float(1), 1.00000001, 1.00000001e0)))",
            "1 2",
        ),
        (
            "matches('a&#10;', '^$', 'm'), matches('a&#10;&#10;b', '^$', 'm'), replace('a&#10;', 'a$', 'b', 'm')",
            "false true b\n",
        ),
        (
            r"matches('é', '^\p{IsLatin-1Supplement}$'), matches('_', '\w'), matches('A b', 'a [ ] b', 'ix')",
            "true false true",
        ),
        (r"matches('a', '\b')", "FORX0002"),
        ("error(QName('u', 'my:code'), 'no')", "my:code"),
    ]);
}

#[test]
fn prolog() {
    check(&[
        (
            "declare variable $n := count(//item); declare function local:f($x) { $x * $n }; local:f(2)",
            "6",
        ),
        (
            "declare function local:f($n) { for $i in 1 to $n return ($i, local:f($n - 1), $i) }; local:f(2)",
            "1 1 1 1 2 1 1 2",
        ),
        (
            "declare function local:f($x as xs:double) { $x instance of xs:double }; local:f(1)",
            "true",
        ),
        (
            "declare variable $a := local:f(); declare function local:f() { $a }; $a",
            "XQDY0054",
        ),
        ("declare variable $x external; $x", "XPDY0002"),
        ("import schema 'u'; 1", "XQST0009"),
        ("import module 'u'; 1", "XQST0059"),
        ("validate { <a/> }", "XQST0075"),
        ("namespace::*", "XPST0003"),
        ("doc('a.xml')", "FODC0002"),
    ]);
}
