//! Guesses where records start, from the bytes alone. A wrong guess costs time and nothing else.

use memchr::memmem::Finder;
use rustc_hash::FxHashMap;

use super::markup::{Tag, start_tags};

/// So many bytes are tried first.
pub(super) const SAMPLE: usize = 64 << 10;
/// A sample must show this many records.
const MIN_RECORDS: usize = 3;

/// The bytes around the start of a record.
#[derive(Debug)]
pub(crate) struct Marker {
    finder: Finder<'static>,
    /// How many of them come before the `<`.
    lead: usize,
}

impl Marker {
    pub(super) fn first_in(&self, bytes: &[u8]) -> Option<usize> {
        self.finder.find(bytes).map(|at| at + self.lead)
    }

    pub(crate) fn last_in(&self, bytes: &[u8]) -> Option<usize> {
        // Only a search forwards uses vectors, so ever longer ends are searched that way.
        let mut length = 256;
        loop {
            let from = bytes.len().saturating_sub(length);
            match self.finder.find_iter(&bytes[from..]).last() {
                None if from > 0 => length *= 4,
                last => return last.map(|at| from + at + self.lead),
            }
        }
    }
}

/// Takes for records the outermost elements that repeat up to the end of the sample. Gives their
/// marker, and the last place where one starts.
pub(super) fn learn(sample: &[u8]) -> Option<(Marker, usize)> {
    let tags = start_tags(sample);
    let mut depths: Vec<i64> = tags.iter().map(|tag| tag.depth).collect();
    depths.sort_unstable();
    depths.dedup();
    depths.into_iter().take(8).find_map(|depth| {
        let since = tags
            .iter()
            .rposition(|tag| tag.depth < depth)
            .map_or(0, |outer| outer + 1);
        let siblings: Vec<&Tag> = tags[since..]
            .iter()
            .filter(|tag| tag.depth == depth)
            .collect();
        // The name alone; then with the space before it; then with the whole tag before that.
        let leads: [&dyn Fn(&Tag) -> usize; 3] = [
            &|tag| tag.at,
            &|tag| memchr::memrchr(b'>', &sample[..tag.at]).unwrap_or(tag.at),
            &|tag| tag.before,
        ];
        leads.iter().find_map(|lead| {
            let mut counts = FxHashMap::<&[u8], (usize, &Tag)>::default();
            for &tag in siblings.iter().rev().take(200) {
                counts
                    .entry(&sample[lead(tag)..tag.name_end])
                    .or_insert((0, tag))
                    .0 += 1;
            }
            let (needle, (count, tag)) = counts
                .into_iter()
                .max_by_key(|(_, (count, tag))| (*count, tag.at))?;
            let marker = Marker {
                finder: Finder::new(needle).into_owned(),
                lead: tag.at - lead(tag),
            };
            let is_record = |at: usize| {
                at < siblings[0].at || siblings.binary_search_by_key(&at, |tag| tag.at).is_ok()
            };
            let inside = &sample[..siblings.last()?.at];
            let is_sure = marker
                .finder
                .find_iter(inside)
                .all(|found| is_record(found + marker.lead));
            (count >= MIN_RECORDS && is_sure).then_some((marker, tag.at))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::learn;

    fn needle(sample: &str) -> Option<String> {
        learn(sample.as_bytes())
            .map(|(marker, _)| String::from_utf8_lossy(marker.finder.needle()).into_owned())
    }

    #[test]
    fn finds_the_outermost_repeating_element() {
        let items = "<item id='>'><t>x</t><t/><t/></item>".repeat(4);
        assert_eq!(
            needle(&format!("t></item>{items}<item><t>")).as_deref(),
            Some("<item ")
        );
        assert_eq!(
            needle(&format!("<rss><channel><title/>{items}")).as_deref(),
            Some("<item ")
        );
        assert_eq!(needle("<a><b><c>text"), None);
    }

    #[test]
    fn tells_a_record_from_a_nested_element_of_its_name() {
        assert_eq!(
            needle(&"\n<s><s/><s><w/></s></s>".repeat(5)).as_deref(),
            Some(">\n<s>")
        );
    }
}
