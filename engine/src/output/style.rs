//! Indents and colours XML for a reader.

use super::tokens::{Token, tokens};
use crate::xdm::trim;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Style {
    pub pretty: bool,
    pub color: bool,
}

pub(super) const LABEL: &str = "\x1b[35m";
const TAG: &str = "\x1b[1;34m";
const ATTRIBUTE: &str = "\x1b[36m";
const VALUE: &str = "\x1b[32m";
const ASIDE: &str = "\x1b[2m";
const RESET: &str = "\x1b[0m";

/// Deeper elements get no more indentation, which would otherwise grow with the square of the depth.
const MAX_INDENT: usize = 60;

impl Style {
    pub(super) fn paint(self, out: &mut Vec<u8>, color: &str, text: impl AsRef<[u8]>) {
        let (before, after) = if self.color { (color, RESET) } else { ("", "") };
        [before.as_bytes(), text.as_ref(), after.as_bytes()].iter().for_each(|part| out.extend_from_slice(part));
    }

    /// White space is only ever changed between the children of an element that has no other text.
    pub(super) fn write(self, out: &mut Vec<u8>, xml: &str) {
        let mut has_layout = if self.pretty { with_layout(xml) } else { Vec::new() }.into_iter();
        let (mut open, start) = (Vec::<bool>::new(), out.len());
        for (token, text) in tokens(xml) {
            let is_laid_out = open.last().copied().unwrap_or(self.pretty);
            if token == Token::End {
                open.pop();
            }
            if is_laid_out && token != Token::Text && out.len() > start {
                out.push(b'\n');
                out.resize(out.len() + 2 * open.len().min(MAX_INDENT), b' ');
            }
            match token {
                Token::Text if is_laid_out && trim(text).is_empty() => {}
                Token::Text => out.extend_from_slice(text.as_bytes()),
                Token::Comment | Token::Instruction => self.paint(out, ASIDE, text),
                Token::End => self.paint(out, TAG, text),
                Token::Start | Token::Empty => self.write_tag(out, text),
            }
            if token == Token::Start {
                open.push(has_layout.next().unwrap_or(false) && is_laid_out);
            }
        }
    }

    fn write_tag(self, out: &mut Vec<u8>, tag: &str) {
        let Some((name, mut rest)) = tag.find(' ').map(|at| tag.split_at(at)) else { return self.paint(out, TAG, tag) };
        self.paint(out, TAG, name);
        while let Some((open, close)) =
            rest.find('"').and_then(|open| Some((open, open + 1 + rest[open + 1..].find('"')?)))
        {
            self.paint(out, ATTRIBUTE, &rest[..open]);
            self.paint(out, VALUE, &rest[open..=close]);
            rest = &rest[close + 1..];
        }
        self.paint(out, TAG, rest);
    }
}

/// For each start tag, whether its element has children, and no text or `xml:space` that forbids laying them out.
fn with_layout(xml: &str) -> Vec<bool> {
    let (mut elements, mut open) = (Vec::<(bool, bool)>::new(), Vec::<usize>::new());
    for (token, text) in tokens(xml) {
        match (token, open.last().map(|&parent| &mut elements[parent])) {
            (Token::End, _) => _ = open.pop(),
            (Token::Text, Some((_, is_fixed))) => *is_fixed |= !trim(text).is_empty(),
            (_, Some((has_children, _))) => *has_children = true,
            (_, None) => {}
        }
        if token == Token::Start {
            open.push(elements.len());
            elements.push((false, text.contains(" xml:space=\"preserve\"")));
        }
    }
    elements.into_iter().map(|(has_children, is_fixed)| has_children && !is_fixed).collect()
}
