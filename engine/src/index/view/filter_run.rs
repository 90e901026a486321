//! Evaluates one filter of a view as the file is scanned.

use super::cutter::Mark;
use super::filter::Filter;
use crate::index::demand::Nodes;

/// A longer value is taken to pass any test.
const LONGEST_VALUE: usize = if cfg!(test) { 8 } else { 4 << 10 };

/// The element that is being judged.
struct Candidate {
    depth: usize,
    /// Where it starts in the view, unless it is kept in any case.
    mark: Option<Mark>,
}

pub(super) struct FilterRun<'a> {
    filter: &'a Filter,
    atoms: Vec<&'a Nodes>,
    /// For each class.
    is_filtered: Vec<bool>,
    atoms_of: Vec<Vec<usize>>,
    candidate: Option<Candidate>,
    /// For each atom.
    holds: Vec<bool>,
    /// The open elements that an atom tests: the depth, the class and the text so far.
    values: Vec<(usize, usize, String)>,
}

impl<'a> FilterRun<'a> {
    pub(super) fn new(filter: &'a Filter, classes: usize) -> FilterRun<'a> {
        let atoms = filter.condition.atoms();
        let mut atoms_of = vec![Vec::new(); classes];
        for (atom, nodes) in atoms.iter().enumerate() {
            nodes
                .classes
                .iter()
                .for_each(|&class| atoms_of[class].push(atom));
        }
        let mut is_filtered = vec![false; classes];
        filter
            .classes
            .iter()
            .for_each(|&class| is_filtered[class] = true);
        FilterRun {
            filter,
            is_filtered,
            atoms_of,
            candidate: None,
            holds: vec![false; atoms.len()],
            atoms,
            values: Vec::new(),
        }
    }

    /// `mark` is given if the element could be left out.
    pub(super) fn start(&mut self, class: usize, depth: usize, mark: Option<Mark>) {
        if self.candidate.is_none() && self.is_filtered[class] {
            self.candidate = Some(Candidate { depth, mark });
            self.holds.fill(false);
        }
        if self.wants(class) {
            self.values.push((depth, class, String::new()));
        }
    }

    pub(super) fn wants(&self, class: usize) -> bool {
        self.mark().is_some() && self.atoms_of[class].iter().any(|&atom| !self.holds[atom])
    }

    pub(super) fn value(&mut self, class: usize, value: &str) {
        for &atom in &self.atoms_of[class] {
            let test = self.atoms[atom].test.as_ref();
            self.holds[atom] |=
                value.len() > LONGEST_VALUE || test.is_none_or(|it| it.holds(value, |_| ()));
        }
    }

    pub(super) fn text(&mut self, piece: &str) {
        // An outer element has at least the text of an inner one.
        let open = self.values.iter_mut().rev();
        for (.., value) in open.take_while(|(.., value)| value.len() <= LONGEST_VALUE) {
            value.push_str(piece);
        }
    }

    /// Gives the place to cut back to, if the element that ends is to be left out.
    pub(super) fn end(&mut self, depth: usize) -> Option<Mark> {
        if let Some((_, class, value)) = self.values.pop_if(|it| it.0 == depth) {
            self.value(class, &value);
        }
        let mark = self.candidate.take_if(|it| it.depth == depth)?.mark?;
        let mut atoms = self.holds.iter();
        (!self
            .filter
            .condition
            .holds(&mut || atoms.next() == Some(&true)))
        .then_some(mark)
    }

    pub(super) fn mark(&self) -> Option<Mark> {
        self.candidate.as_ref()?.mark
    }

    /// Keeps the open element whatever comes, which is never wrong.
    pub(super) fn give_up(&mut self) {
        self.candidate.iter_mut().for_each(|it| it.mark = None);
    }
}
