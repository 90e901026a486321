//! What is printed from the bytes of the input, against what is printed from its tree.

use fastrand::Rng;

use super::{Strain, seeds};
use crate::{Format, Join, Options, Parser, Printer, Query};

const DOCTYPE: &str = "<!DOCTYPE r [<!ENTITY none ''><!ENTITY plain 'p&#13;q'>\
    <!ENTITY tags '<a k=\"&plain;\"><b></b>&#13;\n<!--&#13;--></a><?t  d?>'>\
    <!ATTLIST given k CDATA 'default' xmlns:p CDATA 'w' t NMTOKENS #IMPLIED>]>";

/// Each is printed otherwise than it is written, or is left to the general reader.
const IRREGULAR: [&str; 38] = [
    "<a></a>",
    "<a k=\"1\"></a>",
    "<a />",
    "<a k=\"1\" />",
    "<a k=\"1\" >x</a>",
    "<a\n>x</a >",
    "<a k='\"'/>",
    "<a  k=\"1\"/>",
    "<a\tk=\"1\"/>",
    "<a k =\"1\"/>",
    "<a k= \"1\"/>",
    "<a k=\"1\"\nm=\"2\"/>",
    "<a k=\"\t\r\n\"/>",
    "<a k=\"&gt;&#9;&apos;&quot;&amp;\"/>",
    "<a-name-of-more-than-thirty-two-bytes></a-name-of-more-than-thirty-two-bytes>",
    "<a><![CDATA[]]></a>",
    "<![CDATA[<a>]]]>",
    "<![CDATA[\r]]>\n",
    ">",
    "&quot;&#x41;&#13;&lt;",
    "\r",
    "\r\n",
    "\r\r\n",
    "\r&#10;",
    "\r<!---->",
    "<!-->a<b\r\n-->",
    "<?t?>",
    "<?t \n ?>",
    "<?t\td? ?>",
    "<p:a xmlns:p=\"u\"/>",
    "<a xmlns:p=\"v\" xmlns=\"d\"><b xmlns:q=\"x\" xmlns=\"\" p:k=\"1\"/></a>",
    "<a xmlns=\"\"/>",
    // These need the DTD.
    "<a>&none;</a>",
    "\r&none;\n",
    "&plain;",
    "&tags;",
    "<a k=\"&plain;\"/>",
    "<given t=\" a  b \">x</given>",
];
const WITHOUT_DTD: usize = 32;

const CDATA: [&str; 4] = [
    "<![CDATA[x]]>",
    "!<![CDATA[<![CDATA[&amp;\"]]>&quot;",
    "]]<![CDATA[>]]]]><![CDATA[>]]>",
    "<![CDATA[<p k='1'>a [b] é\t</p>\n<!-- -->]]>!",
];

fn content(random: &mut Rng, depth: u32, irregular: &[&str], out: &mut String) {
    for _ in 0..random.usize(1..5) {
        let name = ["a", "b", "p:a"][random.usize(..3)];
        let attributes = ["", " k=\"1\"", " k=\"é>'\" m=\"\""][random.usize(..3)];
        match random.u8(..16) {
            0 => *out += irregular[random.usize(..irregular.len())],
            1 => *out += CDATA[random.usize(..CDATA.len())],
            2..5 => *out += &"some é text\n".repeat(random.usize(1..15)),
            5..8 => *out += &format!("<{name}{attributes}/>"),
            _ => {
                *out += &format!("<{name}{attributes}>");
                if depth < 3 {
                    content(random, depth + 1, irregular, out);
                } else {
                    *out += "leaf";
                }
                *out += &format!("</{name}>");
            }
        }
    }
}

fn print(options: &Options, query: &str, style: u64, xml: &str, strain: Strain) -> String {
    let format = if style == 0 {
        Format::Text
    } else {
        Format::Xml
    };
    let mut printer = Printer::new(&options.build(query).unwrap(), format).unwrap();
    let input = strain.apply(&mut printer.runner, xml);
    let mut out = Vec::new();
    let printed = printer.pretty(style == 1).print(input, &mut out, &mut ());
    printed.unwrap_or_else(|error| panic!("{error}: {xml}"));
    String::from_utf8(out).unwrap()
}

#[test]
fn a_copy_is_what_the_tree_would_print() {
    for seed in seeds(1200) {
        let mut random = Rng::with_seed(seed);
        let parser = if seed % 8 == 0 {
            Parser::XmlRs
        } else {
            Parser::Native
        };
        let (mut xml, irregular) = match seed % 2 {
            0 => (String::new(), &IRREGULAR[..WITHOUT_DTD]),
            _ => (DOCTYPE.into(), &IRREGULAR[..]),
        };
        for _ in 0..2 {
            xml += "<r xmlns:p=\"u\">";
            (0..3).for_each(|_| content(&mut random, 0, irregular, &mut xml));
            xml += ["</r>\n", "</r> <!--c-->\n<b/> <a/> "][random.usize(..2)];
        }
        let query = ["/", "//*", "/r/*[b]", "//a[not(b)]"][random.usize(..4)];
        let style = random.u64(..4);
        let options = Query::builder().parser(parser);
        let walked = options.clone().join(Join::Navigate);
        let expected = print(&walked, query, style, &xml, Strain::None);
        for strain in [
            Strain::None,
            Strain::Tiny(7),
            Strain::Tiny(400),
            Strain::Threads(500),
        ] {
            assert_eq!(
                print(&options, query, style, &xml, strain),
                expected,
                "seed {seed}, {strain:?}: {query}\n{xml:?}"
            );
        }
    }
}
