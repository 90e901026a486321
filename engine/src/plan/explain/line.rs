//! A tree of lines, drawn as text or for Graphviz.

use std::fmt::Write;

/// Starts the line of a vertex whose edge is cut, and so the root of a NoK tree.
pub(super) const CUT: &str = "//";

pub(super) struct Line {
    pub text: String,
    below: Vec<Line>,
}

impl Line {
    pub(super) fn new(text: impl Into<String>, below: impl IntoIterator<Item = Line>) -> Line {
        Line {
            text: text.into(),
            below: below.into_iter().collect(),
        }
    }

    pub(super) fn leaf(text: impl Into<String>) -> Line {
        Line::new(text, [])
    }

    pub(super) fn draw(&self, indent: &str, out: &mut String) {
        for (index, line) in self.below.iter().enumerate() {
            let (branch, rail) = if index + 1 == self.below.len() {
                ("└─ ", "   ")
            } else {
                ("├─ ", "│  ")
            };
            _ = writeln!(out, "{indent}{branch}{}", line.text);
            line.draw(&format!("{indent}{rail}"), out);
        }
    }

    pub(super) fn graph(&self, nodes: &mut usize, out: &mut String) -> usize {
        let id = *nodes;
        *nodes += 1;
        let label = self
            .text
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('\n', "\\n");
        _ = writeln!(out, "  n{id} [label=\"{label}\"];");
        for line in &self.below {
            let child = line.graph(nodes, out);
            let style = if line.text.starts_with(CUT) {
                " [style=dashed]"
            } else {
                ""
            };
            _ = writeln!(out, "  n{id} -> n{child}{style};");
        }
        id
    }
}
