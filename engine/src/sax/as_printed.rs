//! Finds where an element is written otherwise than it would be printed.

use super::open::padded;
use super::simd::{Job, Kernel, Level, WIDE};

/// For whole tokens of which none has been reported as [irregular](super::Handler::irregular) or CDATA:
/// whether all that differs is some references in its text. Their offsets go to `references`.
///
/// So it has no carriage return, no `>` in text or in a value, and no tab or line feed in a value.
#[inline]
pub(crate) fn is_as_printed(element: &[u8], references: &mut Vec<usize>) -> bool {
    references.clear();
    Level::chosen().run_wide(AsPrinted {
        element,
        references,
    })
}

struct AsPrinted<'a> {
    element: &'a [u8],
    references: &'a mut Vec<usize>,
}

impl Job for AsPrinted<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<N: Kernel, K: Kernel>(self, _: N, k: K) -> bool {
        let element = self.element;
        let (blocks, rest) = element.as_chunks::<WIDE>();
        let short;
        let (last, seen) = match element.last_chunk::<WIDE>() {
            Some(last) => (last, WIDE - rest.len()),
            None => {
                short = padded(rest);
                (&short, 0)
            }
        };
        let mut faults = 0;
        let mut was_in_tag = 0;
        for index in 0..blocks.len() + usize::from(!rest.is_empty()) {
            let (block, seen) = blocks.get(index).map_or((last, seen), |block| (block, 0));
            let bytes = k.load(block, 0);
            let opens = k.mask(k.equal(bytes, b'<')) >> seen;
            let closes = k.mask(k.equal(bytes, b'>')) >> seen;
            let spaces = k.mask(k.at_most(bytes, b'\n')) >> seen;
            // If the two take turns, their difference has a bit from each `<` up to its `>`.
            let in_tag = closes.wrapping_sub(opens).wrapping_sub(was_in_tag);
            let before = in_tag << 1 | was_in_tag;
            faults |= (in_tag & !before) ^ opens | (before & !in_tag) ^ closes | spaces & in_tag;
            faults |= k.mask(k.equal(bytes, b'\r'));
            was_in_tag = in_tag >> 63;
            let mut ampersands = k.mask(k.equal(bytes, b'&')) >> seen;
            if ampersands != 0 {
                // In text, `&lt;`, `&gt;` and `&amp;` stay, and no other has such a third byte.
                let thirds = k.mask(k.or(k.equal(bytes, b't'), k.equal(bytes, b'm'))) >> seen;
                ampersands &= in_tag | !(thirds >> 2);
            }
            while ampersands != 0 {
                let lane = ampersands.trailing_zeros();
                ampersands &= ampersands - 1;
                let at = index * WIDE + lane as usize;
                // Only built-in references are regular, so their first bytes tell them apart.
                let name = element[at + 1..].first_chunk().unwrap_or(&[0; 2]);
                let is_kept = (name == b"lt") | (name == b"am");
                if in_tag >> lane & 1 != 0 {
                    faults |= u64::from(!(is_kept | (name == b"qu")));
                } else if !(is_kept | (name == b"gt")) {
                    self.references.push(at);
                }
            }
        }
        faults == 0
    }
}

#[cfg(test)]
mod tests {
    use super::is_as_printed;

    #[test]
    fn tells_references_apart_in_every_lane() {
        let cases = [
            ("&lt;", true, true),
            ("&amp;", true, true),
            ("&gt;", true, false),
            ("&quot;", false, true),
            ("&apos;", false, false),
            ("&#65;", false, false),
        ];
        let mut found = Vec::new();
        for (reference, stays_in_text, stays_in_value) in cases {
            for (before, after) in (0..140).flat_map(|it| [(it, 0), (it, 70)]) {
                let [before, after] = [before, after].map(|len| "t".repeat(len));
                let text = format!("<a>{before}{reference}{after}</a>");
                assert!(is_as_printed(text.as_bytes(), &mut found), "{text}");
                let expected = text.find('&').filter(|_| !stays_in_text);
                assert_eq!(found, expected.as_slice(), "{text}");
                let tag = format!("<a k=\"{before}{reference}{after}\"/>");
                let stays = is_as_printed(tag.as_bytes(), &mut found);
                assert_eq!(stays, stays_in_value, "{tag}");
            }
        }
    }
}
