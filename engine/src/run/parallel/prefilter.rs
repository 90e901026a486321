//! Searches a middle for the literals that the pattern needs, while that pays.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::parallel::Middle;
use crate::plan::literals::Literals;
use crate::plan::physical::Plan;
use crate::run::project::Projector;
use crate::sax::Source;

/// After a search in vain, so many middles go without one.
const PAUSE: u32 = if cfg!(test) { 1 } else { 32 };
/// What is spared is work for each tag, so they must lie closer than this.
const BYTES_PER_TAG: usize = 64;
const SAMPLE: usize = 16 << 10;
/// Likewise, finds must lie further apart than this.
const BYTES_PER_FIND: usize = if cfg!(test) { 8 } else { 1024 };

pub(super) struct Prefilter {
    literals: Arc<Literals>,
    pause: AtomicU32,
}

impl Prefilter {
    pub(super) fn new(plan: &Plan) -> Option<Prefilter> {
        Some(Prefilter {
            literals: Literals::of(plan)?.into(),
            pause: AtomicU32::new(0),
        })
    }

    /// If it is not, that counts as one middle of the pause.
    pub(super) fn is_due(&self) -> bool {
        let shorten = |pause: u32| pause.checked_sub(1);
        self.pause.fetch_update(Relaxed, Relaxed, shorten).is_err()
    }

    /// The source stands at the start of the middle. Says whether the projector was given gaps.
    pub(super) fn begin(
        &self,
        projector: &mut Projector,
        source: &Source,
        middle: Middle<'_>,
    ) -> bool {
        if !self.is_due() {
            return false;
        }
        let is_verbatim = source.transcoded_from().is_none() || middle.bytes.is_ascii();
        let may_skip = is_verbatim
            && !source.has_had_attribute_lists()
            && !projector.has_more_to_see(&self.literals);
        let gaps = may_skip.then(|| self.gaps(middle, source.position().offset));
        let Some(gaps) = gaps.flatten() else {
            self.pause.store(PAUSE, Relaxed);
            return false;
        };
        projector.begin_gaps(self.literals.clone(), gaps);
        true
    }

    /// After a middle with gaps: whether its results are right, if it has ended in its anchor's state.
    pub(super) fn end(&self, projector: &mut Projector, source: &Source) -> bool {
        let is_right =
            projector.end_gaps(source.position().offset) && !source.has_had_attribute_lists();
        if !is_right {
            self.pause.store(PAUSE, Relaxed);
        }
        is_right
    }

    /// `None` if they are not worth having.
    fn gaps(&self, Middle { bytes, marker }: Middle<'_>, offset: u64) -> Option<Vec<Range<u64>>> {
        let sample = &bytes[..bytes.len().min(SAMPLE)];
        if bytecount::count(sample, b'<') * BYTES_PER_TAG < sample.len() {
            return None;
        }
        let mut finds = Vec::new();
        for needle in &self.literals.needles {
            needle.find_all(bytes, &mut finds, bytes.len() / BYTES_PER_FIND)?;
        }
        finds.sort_unstable();
        let mut gaps = Vec::new();
        let mut start = 0;
        for find in finds {
            let record = bytes.get(start..find).and_then(|it| marker.last_in(it));
            gaps.extend(record.map(|record| start..start + record));
            start = find + 1;
        }
        gaps.push(start..bytes.len());
        let covered: usize = gaps.iter().map(Range::len).sum();
        let placed = |gap: Range<usize>| offset + gap.start as u64..offset + gap.end as u64;
        (covered * 2 > bytes.len()).then(|| gaps.into_iter().map(placed).collect())
    }
}
