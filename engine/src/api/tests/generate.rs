//! Random documents and queries over a few names, so that they often meet.

use fastrand::Rng;

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const VALUES: [&str; 6] = ["1", "2", "3", "10", "x", "xy"];

pub(crate) struct Generator(pub Rng);

impl Generator {
    pub(crate) fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.0.usize(..choices.len())]
    }

    fn one_in(&mut self, n: u8) -> bool {
        self.0.u8(..n) == 0
    }

    /// Flat if each level has its own names, else recursive.
    pub(crate) fn document(&mut self) -> String {
        let mut xml = String::new();
        let is_flat = self.one_in(3);
        let mut budget = self.0.usize(10..70);
        xml += self.pick(&["", "", "", "<!--top-->", "<?p top?>"]);
        xml += self.pick(&["<r>", "<r>", "<r k='1'>", "<r xmlns:n='urn:n'>"]);
        while budget > 0 {
            self.content(&mut xml, 0, is_flat, &mut budget);
        }
        xml + "</r>"
    }

    /// One in three has entities: of text, in values and in content, and of elements.
    pub(crate) fn document_with_entities(&mut self) -> String {
        let xml = self.document();
        if !self.one_in(3) {
            return xml;
        }
        let mut with_references = String::new();
        for part in xml.replace("\"10\"", "\"&t;0\"").split_inclusive("</b>") {
            with_references += &part.replacen(">3", self.pick(&[">3", ">&t;", ">&e;"]), 1);
            if part.ends_with("</b>") {
                with_references += self.pick(&["", "", "&t;", "&e;"]);
            }
        }
        let element = self.pick(&[
            "<a k='1'>&t;</a>",
            "<b><c v='2'/>x</b><b/>",
            "2<d xmlns='urn:d'/>",
        ]);
        format!("<!DOCTYPE r [<!ENTITY t '1'><!ENTITY e \"{element}\">]>{with_references}")
    }

    pub(crate) fn content(
        &mut self,
        xml: &mut String,
        depth: usize,
        is_flat: bool,
        budget: &mut usize,
    ) {
        *budget = budget.saturating_sub(1);
        match self.0.u8(..20) {
            0..4 => return *xml += self.pick(&VALUES),
            4 => {
                return *xml += self.pick(&[
                    "<!--c-->",
                    "<?p d?>",
                    "<?q?>",
                    "&amp;",
                    "<![CDATA[<a>]]>",
                    "é",
                    "]",
                    "&gt;",
                ]);
            }
            _ => {}
        }
        let name = if is_flat {
            NAMES[(depth + self.0.usize(..2) * usize::from(depth == 2)).min(3)]
        } else {
            self.pick(&NAMES)
        };
        *xml += &format!("<{name}");
        for attribute in ["k", "v"] {
            if self.one_in(3) {
                *xml += &match self.pick(&VALUES) {
                    "xy" => format!(" {attribute} = 'x\"&amp;>'"),
                    value => format!(" {attribute}=\"{value}\""),
                };
            }
        }
        if self.one_in(25) {
            *xml += self.pick(&[
                " xmlns='urn:d'",
                " xmlns=''",
                " xmlns:n='urn:n' n:k='2'",
                " xmlns:n='urn:m'",
                " xml:lang='en'",
            ]);
        }
        let children = if depth >= if is_flat { 2 } else { 6 } {
            0
        } else {
            self.0.usize(..5).min(*budget)
        };
        if children == 0 && self.one_in(2) {
            return *xml += "/>";
        }
        xml.push('>');
        (0..children).for_each(|_| self.content(xml, depth + 1, is_flat, budget));
        if children == 0 {
            *xml += self.pick(&VALUES);
        }
        *xml += &format!("</{name}>");
    }

    fn test(&mut self) -> &'static str {
        match self.0.u8(..20) {
            0..13 => self.pick(&NAMES),
            13..17 => "*",
            _ => self.pick(&[
                "node()",
                "node()",
                "text()",
                "text()",
                "comment()",
                "processing-instruction()",
                "processing-instruction('p')",
            ]),
        }
    }

    fn step(&mut self, depth: u8, is_last: bool) -> String {
        let mut step = match self.0.u8(..40) {
            0..4 if is_last => self.pick(&["@k", "@v", "@*"]).to_owned(),
            0..24 => self.test().into(),
            24..27 => return self.pick(&["..", "..", "."]).into(),
            27 => format!("({}|{})", self.test(), self.step(0, is_last)),
            28..31 => format!("following-sibling::{}", self.test()),
            _ => {
                let axes = [
                    "descendant",
                    "descendant-or-self",
                    "self",
                    "parent",
                    "ancestor",
                    "ancestor-or-self",
                ];
                let sideways = [
                    "preceding-sibling",
                    "preceding-sibling",
                    "following",
                    "preceding",
                ];
                format!(
                    "{}::{}",
                    self.pick(&[&axes[..], &sideways].concat()),
                    self.test()
                )
            }
        };
        while depth > 0 && self.0.u8(..5) < 2 {
            step += &format!("[{}]", self.predicate(depth - 1));
        }
        step
    }

    pub(crate) fn relative(&mut self, depth: u8) -> String {
        let steps = [1, 1, 1, 2, 2, 3][self.0.usize(..6)];
        let start = self.pick(&["", "", "", ".//"]).to_owned();
        (1..=steps).fold(start, |path, at| {
            path + &self.step(depth, at == steps)
                + if at == steps {
                    ""
                } else {
                    self.pick(&["/", "/", "//"])
                }
        })
    }

    pub(crate) fn absolute(&mut self, depth: u8) -> String {
        let start = match self.0.u8(..12) {
            0..7 => "//".into(),
            7..10 => "/r/".into(),
            _ => format!(
                "/r[{}]{}",
                self.predicate(depth.saturating_sub(1)),
                self.pick(&["/", "//"])
            ),
        };
        start + self.relative(depth).trim_start_matches(".//")
    }

    fn literal(&mut self) -> String {
        match self.pick(&VALUES) {
            text if text.starts_with('x') || self.one_in(3) => format!("'{text}'"),
            number => number.into(),
        }
    }

    fn operator(&mut self) -> &'static str {
        self.pick(&["=", "=", "=", "!=", "<", ">", "<=", ">="])
    }

    fn operand(&mut self, depth: u8) -> String {
        match self.0.u8(..8) {
            0 | 1 => self.pick(&["@k", "@v", "../@k"]).into(),
            2 => ".".into(),
            _ => self.relative(depth),
        }
    }

    fn predicate(&mut self, depth: u8) -> String {
        let below = depth.saturating_sub(1);
        match self.0.u8(..if depth == 0 { 26 } else { 32 }) {
            0..9 => self.operand(depth),
            9..14 => format!(
                "{} {} {}",
                self.operand(depth),
                self.operator(),
                self.literal()
            ),
            14..18 => self
                .pick(&[
                    "1",
                    "1",
                    "2",
                    "last()",
                    "last()",
                    "last() - 1",
                    "position() mod 2 = 1",
                    "count(*)",
                ])
                .into(),
            18 => {
                format!(
                    "position() {} {}",
                    self.operator(),
                    self.pick(&["2", "last()", "last() - 1", "last() div 2"])
                )
            }
            19 | 20 => format!(
                "count({}) {} {}",
                self.relative(below),
                self.operator(),
                self.0.u8(..3)
            ),
            21 => format!(
                "{} {} {}",
                self.operand(below),
                self.operator(),
                self.operand(below)
            ),
            22 => format!(
                "{}({}, 'x')",
                self.pick(&["contains", "starts-with"]),
                self.operand(below)
            ),
            23 => format!(
                "{} = '{}'",
                self.pick(&["name()", "local-name()", "name(..)"]),
                self.pick(&NAMES)
            ),
            24 => self
                .pick(&[
                    "string-length() > 2",
                    "lang('en')",
                    "/r/@k",
                    "/r/b",
                    "sum(@*) > 2",
                    "not(*)",
                    "not(@k)",
                ])
                .into(),
            25 => format!("not({})", self.relative(below)),
            26 | 27 => format!("not({})", self.predicate(below)),
            _ => format!(
                "({}) {} ({})",
                self.predicate(depth),
                self.pick(&["and", "or"]),
                self.predicate(below)
            ),
        }
    }

    /// Any XPath 1.0 expression.
    pub(crate) fn xpath(&mut self) -> String {
        let depth = self.0.u8(1..4);
        let path = self.absolute(depth);
        match self.0.u8(..24) {
            0 | 1 => format!("{path} | {}", self.absolute(1)),
            2 => format!(
                "{}({path})",
                self.pick(&["count", "sum", "string", "boolean", "not", "name", "number"])
            ),
            3 => format!("({path})[{}]", self.predicate(1)),
            4 => format!(
                "({path})[{}]/{}",
                self.pick(&["1", "2", "last()", "position() < 3", "position() > 1"]),
                self.relative(1)
            ),
            5 => format!("count({path}) + count({})", self.absolute(1)),
            6 => format!("{path} {} {}", self.operator(), self.literal()),
            _ => path,
        }
    }

    fn about(&mut self, var: &str) -> String {
        let path = format!("{var}/{}", self.relative(1));
        match self.0.u8(..14) {
            0 | 1 => var.into(),
            2 => format!("count({path})"),
            3 => format!("<e n='{{name({var})}}'>{{{path}/string()}}</e>"),
            4 => format!("<e>{{{var}/@k, {var}/*[1]}}</e>"),
            5 => format!(
                "(string({path}), count({var}//{}), count({var}/*/@k))",
                self.test()
            ),
            6 => format!("({var}/@k, data({path}))"),
            7 => format!("for $z in {path} return name($z)"),
            8 => format!("if ({path}) then {var} else 'no'"),
            9 => format!("local:f({var})"),
            _ => path,
        }
    }

    /// A FLWOR, perhaps inside something.
    pub(crate) fn xquery(&mut self) -> String {
        let source = if self.one_in(2) {
            self.absolute(1)
        } else {
            self.pick(&["/r/a", "/r/*", "//a", "//b", "/r/a/b"]).into()
        };
        let is_numbered = self.one_in(6);
        let mut flwor = format!(
            "for $x{} in {source}",
            if is_numbered { " at $i" } else { "" }
        );
        let mut var = "$x";
        if self.one_in(4) {
            let inner = if self.one_in(4) {
                self.absolute(0)
            } else {
                format!("$x/{}", self.relative(1))
            };
            flwor = format!("{flwor}, $y in {inner}");
            var = self.pick(&["$x", "$y", "$y"]);
        }
        match self.0.u8(..8) {
            0 | 1 => flwor += &format!(" where {var}/{}", self.relative(1)),
            2 => flwor += &format!(" where {var}/@k {} {}", self.operator(), self.literal()),
            3 => {
                flwor += &format!(
                    " where {var}/@k {} $x/{}",
                    self.operator(),
                    self.pick(&["@v", "*/@k", "../@k"])
                )
            }
            _ => {}
        }
        let result = match self.0.u8(..10) {
            0 | 1 => {
                format!(
                    " order by string({var}/@k){} return {}",
                    self.pick(&["", " descending"]),
                    self.about(var)
                )
            }
            2 | 3 => {
                let read = self.pick(&[
                    "count($x)",
                    "sum($x/@v)",
                    "max($x/*/@k)",
                    "count($x//b)",
                    "$x[1]",
                    "avg($x ! string-length())",
                ]);
                format!(
                    " group by $k := {var}/@k{} return ($k, '=', {read})",
                    self.pick(&["", " order by $k"])
                )
            }
            4 => format!(
                " let $m := for $t in //b where $t/@k = {var}/@v return $t return count($m)"
            ),
            _ if is_numbered => format!(" return ($i, {})", self.about(var)),
            _ => format!(" return {}", self.about(var)),
        };
        flwor += &result;
        let body = match self.0.u8(..16) {
            0 | 1 => format!("<o>{{{flwor}}}</o>"),
            2 => format!(
                "<o xmlns:n='urn:n' c='{{count({source})}}'>-{{{flwor}}}<i>{{{source}}}</i></o>"
            ),
            3 => "let $d := (/) return <n:o xmlns:n='urn:o' xmlns='urn:d'>{$d/*/*}</n:o>".into(),
            4 => format!(
                "{}({flwor})",
                self.pick(&["count", "exists", "distinct-values", "data"])
            ),
            5 => format!("({flwor}), {source}"),
            6 => format!("let $s := {source} return (count($s), string-join($s/@k, ','), $s[1])"),
            7 => format!(
                "{} $x in {source} satisfies $x/{}",
                self.pick(&["some", "every"]),
                self.relative(1)
            ),
            _ => flwor,
        };
        let function = self.pick(&[
            "$n/*[1]",
            "name($n/..)",
            "(name($n), for $c in $n/* return local:f($c))",
        ]);
        if body.contains("local:f") {
            format!("declare function local:f($n) {{ {function} }}; {body}")
        } else {
            body
        }
    }
}
