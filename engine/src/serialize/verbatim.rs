//! Copies an element as it is written, but for some references and its CDATA sections.

use memchr::memchr_iter;

use super::escape::{escape_char, escape_text};
use crate::sax::{character, find, is_as_printed};

/// The length of an element's name, and the declarations that go after it.
type Declared<'a> = (usize, &'a [u8]);

#[derive(Debug, Default)]
pub(super) struct Verbatim {
    /// Of the markup in hand, those that are printed in another form.
    references: Vec<usize>,
}

impl Verbatim {
    /// For an element in which nothing was irregular. Writes nothing unless it says yes.
    #[inline]
    pub(super) fn write(
        &mut self,
        element: &[u8],
        declared: Declared<'_>,
        has_cdata: bool,
        out: &mut Vec<u8>,
    ) -> bool {
        if !has_cdata {
            return self.write_markup(element, declared, out).is_some();
        }
        let before = out.len();
        let is_written = self.write_with_cdata(element, declared, out).is_some();
        if !is_written {
            out.truncate(before);
        }
        is_written
    }

    fn write_with_cdata(
        &mut self,
        mut rest: &[u8],
        mut declared: Declared<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        // A comment is irregular, so each `<!` starts a section.
        while let Some(at) = memchr_iter(b'!', rest).find(|&at| rest[..at].ends_with(b"<")) {
            self.write_markup(&rest[..at - 1], std::mem::take(&mut declared), out)?;
            rest = rest[at..].strip_prefix(b"![CDATA[")?;
            while !rest.starts_with(b"]]>") {
                let length = match rest.split_first()? {
                    (b'\r', _) => return None,
                    (_, later) => 1 + find(later, |it| it.is(b']') | it.is(b'\r'))?,
                };
                escape_text(out, rest.split_off(..length)?);
            }
            rest = &rest["]]>".len()..];
        }
        self.write_markup(rest, declared, out)
    }

    #[inline(always)]
    fn write_markup(
        &mut self,
        markup: &[u8],
        (name, declarations): Declared<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        if !is_as_printed(markup, &mut self.references) {
            return None;
        }
        let mut from = 0;
        if !declarations.is_empty() {
            from = "<".len() + name;
            out.extend_from_slice(&markup[..from]);
            out.extend_from_slice(declarations);
        }
        for &at in &self.references {
            let (c, length) = character(&markup[at..]).unwrap_or(('&', 1));
            out.extend_from_slice(&markup[from..at]);
            escape_char(out, c);
            from = at + length;
        }
        out.extend_from_slice(&markup[from..]);
        Some(())
    }
}
