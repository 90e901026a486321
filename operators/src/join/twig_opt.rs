//! TwigOpt: a holistic join over all the streams of a twig.
//!
//! Each cursor has a *virtual* position: its next useful entry starts no earlier than one point, and
//! ends after another. Going down, a child starts no earlier than its parent. Going up, a parent must
//! reach its children: all of them under *and*, and one under *or*. These moves read nothing. Only
//! when none is left does one cursor move *physically*, and it is the one with the shortest stream,
//! which is likely to go furthest.
//!
//! An entry has an *extension* when the cursors below it stand within it. That is needed for a match
//! and is no proof of one, so the caller has the last word on each entry that it is shown.

use crate::cursor::{Cursors, Entry};

/// What must lie in an entry for it to be of use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Requirement {
    /// Every entry will do.
    #[default]
    Nothing,
    /// An entry of this node that has an extension.
    Node(usize),
    /// All of these.
    All(Vec<Requirement>),
    /// One of these; with none, no entry will do.
    Any(Vec<Requirement>),
}

impl Requirement {
    /// The conjunction, simplified.
    pub fn all(parts: impl IntoIterator<Item = Requirement>) -> Requirement {
        let parts = parts.into_iter().flat_map(|part| match part {
            Requirement::Nothing => Vec::new(),
            Requirement::All(inner) => inner,
            other => vec![other],
        });
        match <[_; 1]>::try_from(parts.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(parts) if parts.is_empty() => Requirement::Nothing,
            Err(parts) => Requirement::All(parts),
        }
    }

    /// The disjunction, simplified.
    pub fn any(parts: impl IntoIterator<Item = Requirement>) -> Requirement {
        match <[_; 1]>::try_from(parts.into_iter().collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(parts) if parts.contains(&Requirement::Nothing) => Requirement::Nothing,
            Err(parts) => Requirement::Any(parts),
        }
    }
}

/// One node of a twig.
#[derive(Clone, Debug, Default)]
pub struct TwigNode {
    /// Whether [`TwigOpt::next`] gives its entries. The others are read only by [`TwigOpt::seek`].
    pub is_output: bool,
    /// For an output: the earlier node in whose [entered](TwigOpt::enter) entries its own must lie.
    pub parent: Option<usize>,
    /// It names only nodes below this one, which no other requirement names.
    pub requirement: Requirement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Standing {
    Virtual,
    Physical,
    Extended,
}

/// Where a cursor stands.
#[derive(Clone, Copy, Debug)]
struct Place {
    standing: Standing,
    /// No useful entry starts before `start`, or ends at or before `past`.
    start: u32,
    past: u32,
    /// The end of the entry that it last stood on.
    end: u32,
    /// Whether its next entry may be a carried one.
    is_carried: bool,
    nests: bool,
    length: usize,
    /// The end of the entries that have been entered.
    entered_until: u32,
}

impl Place {
    /// Whatever holds its next useful entry ends after this point.
    #[inline]
    fn reach(&self) -> u32 {
        self.start.max(self.past)
    }

    #[inline]
    fn forward(&mut self, start: u32) {
        if start > self.start {
            self.start = start;
            self.standing = Standing::Virtual;
        }
    }

    #[inline]
    fn pass(&mut self) {
        let next = if self.nests { self.start + 1 } else { self.end };
        self.forward(next.min(Entry::EXHAUSTED));
    }
}

/// The join of one twig. It can be run again after [`TwigOpt::rewind`].
#[derive(Clone, Debug, Default)]
pub struct TwigOpt {
    nodes: Vec<TwigNode>,
    outputs: Vec<usize>,
    /// For a node that needs just a few others, which need nothing: all of them, by their lengths.
    stars: Vec<Vec<usize>>,
    places: Vec<Place>,
    moves: u64,
}

impl TwigOpt {
    /// Parents come before their children.
    pub fn new(nodes: Vec<TwigNode>) -> TwigOpt {
        TwigOpt {
            outputs: (0..nodes.len()).filter(|&it| nodes[it].is_output).collect(),
            stars: (0..nodes.len())
                .map(|it| star(&nodes, it).unwrap_or_default())
                .collect(),
            nodes,
            places: Vec::new(),
            moves: 0,
        }
    }

    /// For cursors that stand before their first entries.
    pub fn rewind(&mut self, cursors: &impl Cursors) {
        self.places.clear();
        self.places.extend((0..self.nodes.len()).map(|node| Place {
            standing: Standing::Virtual,
            start: 0,
            past: 0,
            end: 0,
            is_carried: true,
            nests: cursors.nests(node),
            length: cursors.length(node),
            entered_until: 0,
        }));
        for star in &mut self.stars {
            star.sort_by_key(|&node| (self.places[node].length, node));
        }
    }

    /// The physical moves since this was last called.
    pub fn take_moves(&mut self) -> u64 {
        std::mem::take(&mut self.moves)
    }

    /// The next output that has an extension and lies in an entered entry of its parent, in the
    /// order of starts and then of nodes. The caller then [passes](TwigOpt::pass) it.
    #[inline]
    pub fn next(&mut self, cursors: &mut impl Cursors) -> Option<(usize, Entry)> {
        loop {
            let mut node = usize::MAX;
            let (mut start, mut second) = (Entry::EXHAUSTED, Entry::EXHAUSTED);
            for &output in &self.outputs {
                let own = self.places[output].start;
                second = second.min(own.max(start));
                if own < start {
                    (node, start) = (output, own);
                }
            }
            if start == Entry::EXHAUSTED {
                return None;
            }
            let mut until = Entry::EXHAUSTED;
            if let Some(parent) = self.nodes[node].parent {
                let parent = self.places[parent];
                if start >= parent.entered_until {
                    self.places[node].forward(parent.start);
                    continue;
                }
                until = until.min(parent.entered_until);
            }
            let found = self.seek(node, until, cursors);
            if let Some(entry) = found.filter(|it| it.start == start || it.start < second) {
                return Some((node, entry));
            }
        }
    }

    /// The entry under a cursor may hold outputs of the nodes below.
    #[inline]
    pub fn enter(&mut self, node: usize) {
        let place = &mut self.places[node];
        place.entered_until = place.entered_until.max(place.end);
    }

    /// Moves a cursor virtually past the entry that it stands on.
    #[inline]
    pub fn pass(&mut self, node: usize) {
        self.places[node].pass();
    }

    /// Moves a cursor virtually to `start`, unless it is further on.
    #[inline]
    pub fn forward(&mut self, node: usize, start: u32) {
        self.places[node].forward(start);
    }

    /// Moves a cursor to its next entry that has an extension, if that starts before `until`.
    #[inline(always)]
    pub fn seek(&mut self, node: usize, until: u32, cursors: &mut impl Cursors) -> Option<Entry> {
        let until = until.min(Entry::EXHAUSTED);
        let place = &mut self.places[node];
        if place.standing != Standing::Extended && place.start < until {
            if !matches!(self.nodes[node].requirement, Requirement::Nothing) {
                self.extend(node, until, cursors);
            } else {
                if place.standing == Standing::Virtual {
                    self.moves += 1;
                    move_physically(place, node, cursors);
                }
                place.standing = Standing::Extended;
            }
        }
        (self.places[node].start < until).then(|| self.entry(node))
    }

    fn extend(&mut self, node: usize, until: u32, cursors: &mut impl Cursors) {
        while self.places[node].start < until {
            let is_extended = if self.stars[node].is_empty() || self.places[node].is_carried {
                let best = move_virtually(&self.nodes, &mut self.places, node);
                if self.places[node].start >= until {
                    return;
                }
                if let Some(best) = best {
                    self.moves += 1;
                    move_physically(&mut self.places[best], best, cursors);
                }
                best.is_none()
            } else {
                self.move_star(node, until, cursors)
            };
            if is_extended {
                self.places[node].standing = Standing::Extended;
                return;
            }
        }
    }

    /// The same moves for the commonest twig, without a search for the best after each. It stops at
    /// one that allows a virtual move, and else the node has an extension.
    #[inline(always)]
    fn move_star(&mut self, node: usize, until: u32, cursors: &mut impl Cursors) -> bool {
        let places = &mut self.places[..];
        let star = &self.stars[node];
        let children = star.iter().filter(|&&it| it != node);
        let mut reach = children.map(|&it| places[it].start).max().unwrap_or(0);
        let mut is_first = true;
        for &member in star {
            let above = places[node];
            if above.standing != Standing::Virtual && above.end <= reach {
                break;
            }
            let place = &mut places[member];
            if member == node {
                place.past = place.past.max(reach);
            } else {
                move_down(place, &self.nodes[member], &above);
            }
            if place.standing == Standing::Virtual && place.start < Entry::EXHAUSTED {
                self.moves += 1;
                move_physically(place, member, cursors);
            }
            if member != node {
                reach = reach.max(place.start);
            } else if place.start >= until || place.start > above.start && !is_first {
                return false;
            }
            is_first = false;
        }
        let is_extended = places[node].end > reach;
        if !is_extended {
            places[node].pass();
        }
        is_extended
    }

    #[inline]
    fn entry(&self, node: usize) -> Entry {
        let Place {
            start,
            end,
            is_carried,
            ..
        } = self.places[node];
        Entry {
            start,
            end,
            is_carried,
        }
    }
}

/// See [`TwigOpt::stars`].
fn star(nodes: &[TwigNode], node: usize) -> Option<Vec<usize>> {
    let parts = match &nodes[node].requirement {
        Requirement::All(parts) => parts,
        only => std::slice::from_ref(only),
    };
    let leaves = parts.iter().map(|part| match *part {
        Requirement::Node(child) if nodes[child].requirement == Requirement::Nothing => Some(child),
        _ => None,
    });
    leaves.chain([Some(node)]).collect()
}

#[inline(always)]
fn move_down(place: &mut Place, node: &TwigNode, parent: &Place) {
    // An output may still be wanted for an entry that its parent has entered and passed.
    if !node.is_output || place.start >= parent.entered_until {
        place.forward(parent.start);
    }
}

#[inline(always)]
fn move_physically(place: &mut Place, node: usize, cursors: &mut impl Cursors) {
    let found = cursors.forward(node, place.start, place.past);
    let entry = found.unwrap_or(Entry {
        start: Entry::EXHAUSTED,
        end: u32::MAX,
        is_carried: false,
    });
    place.standing = Standing::Physical;
    place.start = entry.start;
    place.past = 0;
    place.end = entry.end;
    place.is_carried = entry.is_carried;
}

#[inline]
fn is_virtual(places: &[Place], node: usize) -> Option<usize> {
    let place = &places[node];
    (place.standing == Standing::Virtual && place.start < Entry::EXHAUSTED).then_some(node)
}

#[inline]
fn shorter(places: &[Place], first: Option<usize>, second: Option<usize>) -> Option<usize> {
    match (first, second) {
        (Some(a), Some(b)) if places[b].length < places[a].length => second,
        _ => first.or(second),
    }
}

/// Makes all the virtual moves at and below a node. Gives the best cursor to move physically, unless
/// all that the node needs stand on entries.
fn move_virtually(nodes: &[TwigNode], places: &mut [Place], node: usize) -> Option<usize> {
    loop {
        let (reach, below) = meet(nodes, places, node, &nodes[node].requirement);
        let place = &mut places[node];
        if place.is_carried {
            return is_virtual(places, node);
        }
        if place.standing != Standing::Virtual && place.end <= reach {
            place.pass();
            continue;
        }
        if place.standing == Standing::Virtual {
            place.past = place.past.max(reach);
        }
        return shorter(places, is_virtual(places, node), below);
    }
}

/// Moves the cursors of a requirement down from their parent. Gives the point that the parent must
/// reach, and the best of those on which that point depends.
fn meet(
    nodes: &[TwigNode],
    places: &mut [Place],
    parent: usize,
    requirement: &Requirement,
) -> (u32, Option<usize>) {
    match requirement {
        Requirement::Nothing => (0, None),
        Requirement::Node(child) => meet_child(nodes, places, parent, *child),
        Requirement::All(parts) => parts.iter().fold((0, None), |(most, best), part| {
            let (reach, own) = match part {
                Requirement::Node(child) => meet_child(nodes, places, parent, *child),
                _ => meet(nodes, places, parent, part),
            };
            (most.max(reach), shorter(places, best, own))
        }),
        Requirement::Any(parts) => {
            let each = parts.iter().map(|part| meet(nodes, places, parent, part));
            each.min().unwrap_or((Entry::EXHAUSTED, None))
        }
    }
}

#[inline(always)]
fn meet_child(
    nodes: &[TwigNode],
    places: &mut [Place],
    parent: usize,
    child: usize,
) -> (u32, Option<usize>) {
    let above = places[parent];
    move_down(&mut places[child], &nodes[child], &above);
    let best = match nodes[child].requirement {
        Requirement::Nothing => is_virtual(places, child),
        _ => move_virtually(nodes, places, child),
    };
    (places[child].reach(), best)
}
