//! Chooses between the synopsis, a reading of some blocks, a view, and a scan.

use std::fmt;

use super::candidates::Candidates;
use super::classes::{ClassMatches, end_of_plain_path, is_sure};
use super::demand::Demands;
use super::directory::BlockPages;
use super::pages::damaged;
use super::positions::PositionReader;
use super::stored::StoredIndex;
use super::view::OpenView;
use crate::error::Result;
use crate::plan::physical::{Consumer, Holding, InputScope, Plan, RecordBody, Slice};
use crate::run::{Setup, Skip};
use crate::serialize::{Channel, Form};

/// A skip costs as much as scanning so many bytes.
const SKIP_COST: u64 = if cfg!(test) { 0 } else { 2 << 10 };
/// Likewise, the join for each block that it gives.
const JOIN_COST: u64 = if cfg!(test) { 0 } else { 1 << 10 };
/// Likewise, each byte of a view, which has to be decompressed and has more tags than most input.
const VIEW_COST: u64 = if cfg!(test) { 1 } else { 2 };
/// Further threads are taken to gain a scan nothing.
const MOST_THREADS: u64 = 8;

#[derive(Debug)]
pub(crate) enum Choice {
    /// The synopsis has the number of records, which is all that the query wants.
    Count(u64),
    Skips {
        skips: Vec<Skip>,
        /// The bytes that are left.
        left: u64,
        /// Those of TwigOpt's cursors.
        moves: u64,
    },
    View(Box<OpenView>),
    Scan(Reason),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Reason {
    /// The index cannot stand for a scan with these options.
    Options,
    /// The output needs all of the input, or the pattern relates siblings.
    Query,
    NoBlocks,
    /// About so many bytes would be read, in too many pieces or on too few threads.
    Slower(u64),
}

impl Choice {
    /// A scan would have so many threads.
    pub(crate) fn of(index: &StoredIndex, setup: &Setup, threads: usize) -> Result<Choice> {
        let plan = &*setup.plan;
        let tree = plan.pattern.tree();
        let is_plain =
            plan.scope == InputScope::OneInput && !setup.gives_input() && setup.listener.is_none();
        let Some(mut classes) = ClassMatches::new(tree).filter(|_| is_plain) else {
            return Ok(Choice::Scan(Reason::Query));
        };
        classes.extend(tree, index.synopsis());
        if let Some(count) = count(index, plan, &classes) {
            return Ok(Choice::Count(count));
        }
        let demands = Demands {
            plan,
            classes: &classes,
            synopsis: index.synopsis(),
        };
        let views = index.directory.views.iter();
        let view = views
            .filter(|it| it.selection.contains(demands))
            .min_by_key(|it| it.bytes);
        let Some(pages) = &index.directory.blocks else {
            return match view {
                Some(view) => Ok(Choice::View(view.open(&index.pages)?.into())),
                None => Ok(Choice::Scan(Reason::NoBlocks)),
            };
        };
        let cost_of = |bytes: u64| bytes.saturating_mul(VIEW_COST);
        let scan = index.size() - index.size() / 10;
        let view = view.filter(|it| cost_of(it.bytes) < scan);
        // Blocks are read on one thread.
        let budget =
            view.map_or(scan, |it| cost_of(it.bytes)) / MOST_THREADS.min(threads.max(1) as u64);
        match (by_blocks(index, pages, demands, budget)?, view) {
            (Choice::Scan(_), Some(view)) => Ok(Choice::View(view.open(&index.pages)?.into())),
            (choice, _) => Ok(choice),
        }
    }
}

fn count(index: &StoredIndex, plan: &Plan, classes: &ClassMatches) -> Option<u64> {
    let [stream] = &plan.streams[..] else {
        return None;
    };
    let only_counts = match stream.consumer {
        Consumer::Count(_) | Consumer::Exists(_) => true,
        Consumer::Emit(Channel::Matches) => plan.form == Form::Nothing && plan.fields.is_empty(),
        _ => false,
    };
    let is_plain = plan.holding == Holding::Records
        && stream.slice == Slice::All
        && matches!(stream.body, RecordBody::Itself);
    let tree = plan.pattern.tree();
    let last = end_of_plain_path(tree).filter(|_| only_counts && is_plain)?;
    let synopsis = index.synopsis();
    let is_exact = tree.ids().all(|id| {
        let test = tree.name_test(tree[id].test.name);
        classes
            .of(id)
            .all(|class| is_sure(test, synopsis, &synopsis.paths[class]))
    });
    is_exact.then(|| {
        classes
            .of(last)
            .map(|class| synopsis.paths[class].count)
            .sum()
    })
}

/// A scan, unless it costs less than reading `budget` bytes.
fn by_blocks(
    index: &StoredIndex,
    pages: &BlockPages,
    demands: Demands<'_>,
    budget: u64,
) -> Result<Choice> {
    let size = index.size();
    let levels = &index.levels(pages)?;
    let block = size / u64::from(levels.blocks);
    let candidates = Candidates::new(index, pages, levels, demands)?;
    let most = budget / (block + JOIN_COST).max(1);
    let expected = candidates.estimate();
    let joined = (expected <= most).then(|| candidates.join(most));
    let Some((mut needed, moves)) = joined.transpose()?.flatten() else {
        return Ok(Choice::Scan(Reason::Slower(block * expected.max(most))));
    };
    needed |= index.blocks(&pages.prologs)?;
    needed.extend([0, levels.blocks - 1]);
    if needed.max() >= Some(levels.blocks) {
        return Err(damaged());
    }
    let is_faster = |bytes: u64, skips: usize| bytes + SKIP_COST * skips as u64 <= budget;
    let estimate = block * needed.len();
    let mut stretches = Vec::new();
    for (before, after) in needed
        .iter()
        .zip(needed.iter().skip(1))
        .filter(|(before, after)| after - before > 1)
    {
        levels.add_balanced(before + 1..after, &mut stretches);
    }
    if !is_faster(estimate, stretches.len()) {
        return Ok(Choice::Scan(Reason::Slower(estimate)));
    }
    let mut positions = PositionReader::new(&index.pages, &pages.positions, size);
    let mut skips = Vec::<Skip>::with_capacity(stretches.len());
    let mut left = size;
    for stretch in stretches {
        let skip = Skip {
            from: positions.of_cut(stretch.start)?.offset,
            to: positions.of_cut(stretch.end)?,
        };
        if skip.to.offset < skip.from || skips.last().is_some_and(|last| skip.from < last.to.offset)
        {
            return Err(damaged());
        }
        left -= skip.to.offset - skip.from;
        skips.push(skip);
    }
    Ok(match is_faster(left, skips.len()) {
        true => Choice::Skips { skips, left, moves },
        false => Choice::Scan(Reason::Slower(left)),
    })
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Choice::Count(count) => write!(f, "from the synopsis, which counts {count} nodes"),
            Choice::View(open) => {
                let view = &open.view;
                write!(
                    f,
                    "from the view {}, which has {} bytes",
                    view.name, view.bytes
                )
            }
            Choice::Skips { skips, left, .. } => write!(
                f,
                "through the index, which leaves {left} bytes in {} ranges",
                skips.len() + 1
            ),
            Choice::Scan(Reason::Options) => {
                f.write_str("by a scan, whose notes or errors the index would lack")
            }
            Choice::Scan(Reason::Query) => {
                f.write_str("by a scan, since the query relates siblings or needs all of the input")
            }
            Choice::Scan(Reason::NoBlocks) => f.write_str(
                "by a scan, since the file can only be read whole, and no view contains the query",
            ),
            Choice::Scan(Reason::Slower(left)) => write!(
                f,
                "by a scan, which is faster than reading about {left} bytes through the index"
            ),
        }
    }
}
