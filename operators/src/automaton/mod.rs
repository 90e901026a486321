//! All NoK trees as one automaton over name classes, determinised as the input asks.
//!
//! A state is the set of vertices that a child of the current node could match. The caller keeps
//! one state for each open element. A transition is worked out the first time it is taken; where
//! vertices have gates it leads into a tree of yes-or-no questions, also grown on demand. The cache
//! is bounded: when it is full, the caller's states are entered into an empty one and the scan
//! carries on.

mod alphabet;
mod childless;
mod subset;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    Axis, BlossomTree, ColumnId, GateId, Kinds, NameRef, Need, NodeKind, Pattern, VertexId,
};
pub use alphabet::{Alphabet, Class, NameSet};
use subset::{Answers, SubsetBuilder};

/// A state of the automaton. It is valid until [`Automaton::make_room`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StateId(u32);

impl StateId {
    /// Nothing below can match.
    pub const DEAD: StateId = StateId(0);
    /// The state before a document node.
    pub const START: StateId = StateId(1);
}

/// What a node that matches something does.
#[derive(Clone, Debug)]
pub struct Move {
    /// The state for its children.
    pub next: StateId,
    /// The state for its later siblings.
    pub siblings: StateId,
    /// The labelled vertices that it matches, parents first.
    pub labels: Box<[VertexId]>,
    /// The vertices that its attributes may match.
    pub attributes: Box<[AttributeMove]>,
    /// The name tests of those.
    pub attribute_names: NameSet,
    /// What must be kept of each attribute that [may pass](Alphabet::may_pass) those tests, if that
    /// is the same for all and none gets a label.
    pub attribute_need: Option<Need>,
    /// If its attributes are wanted only for [columns](crate::Vertex::column): those, each once.
    pub attribute_columns: Box<[ColumnTest]>,
    /// What must be kept of it.
    pub need: Need,
    /// If it is wanted only for one column, and none of its attributes or leaves for anything.
    pub column: Option<ColumnId>,
    /// Whether a text, comment or instruction among its children could match.
    pub leaves: bool,
}

/// What an attribute does that passes a name test.
#[derive(Clone, Copy, Debug)]
pub struct AttributeMove {
    /// The test.
    pub name: NameRef,
    /// The vertex, if that is labelled.
    pub label: Option<VertexId>,
    /// What must be kept of it.
    pub need: Need,
}

/// The names whose nodes fill a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub struct ColumnTest {
    pub column: ColumnId,
    pub name: NameRef,
    /// See [`NameTest::is_single`](crate::NameTest::is_single).
    pub is_single: bool,
}

/// An entry of the transition table, tagged in its top bits so that the common case is one compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition(u32);

impl Transition {
    const MOVE: u32 = 1 << 30;
    const QUESTION: u32 = 2 << 30;
    const UNKNOWN: Transition = Transition(u32::MAX);

    /// The next state, if the node matches nothing that is kept and only elements below it could.
    #[inline]
    pub fn plain(self) -> Option<StateId> {
        (self.0 < Transition::MOVE).then_some(StateId(self.0))
    }

    /// Whether it is known and asks nothing.
    #[inline]
    pub fn is_settled(self) -> bool {
        self.0 < Transition::QUESTION
    }

    #[inline]
    fn index(self) -> usize {
        (self.0 & (Transition::MOVE - 1)) as usize
    }
}

#[derive(Clone, Debug)]
struct Question {
    gate: GateId,
    /// By the answer: no, yes.
    then: [Transition; 2],
}

/// The mutable cache beside an immutable [`Pattern`].
#[derive(Clone, Debug)]
pub struct Automaton {
    pattern: Arc<Pattern>,
    alphabet: Alphabet,
    states: Vec<Arc<[VertexId]>>,
    ids: FxHashMap<Arc<[VertexId]>, StateId>,
    /// A row of `1 << shift` entries for each state.
    table: Vec<Transition>,
    /// Beside the table: whether an element without child elements can be passed over.
    ignores_childless: Vec<bool>,
    shift: u32,
    moves: Vec<Move>,
    questions: Vec<Question>,
    met: FxHashSet<(VertexId, bool)>,
    bytes: usize,
    capacity: usize,
    limit: usize,
}

impl Automaton {
    /// An empty cache of about `capacity` bytes.
    pub fn new(pattern: Arc<Pattern>, capacity: usize) -> Automaton {
        let mut automaton = Automaton {
            alphabet: Alphabet::new(pattern.tree()),
            pattern,
            states: Vec::new(),
            ids: FxHashMap::default(),
            table: Vec::new(),
            ignores_childless: Vec::new(),
            shift: 3,
            moves: Vec::new(),
            questions: Vec::new(),
            met: FxHashSet::default(),
            bytes: 0,
            capacity,
            limit: capacity,
        };
        automaton.clear();
        automaton
    }

    /// The class of a name. Attributes are classed as elements.
    pub fn classify(&mut self, kind: NodeKind, prefix: &str, local: &str, uri: &str) -> Class {
        let class = self
            .alphabet
            .classify(self.pattern.tree(), kind, prefix, local, uri);
        if class.0 >> self.shift != 0 {
            self.shift += 1;
            self.bytes += size_of_val(&*self.table);
            self.table.clear();
            self.ignores_childless.clear();
            self.grow_table();
        }
        class
    }

    /// The classes met so far.
    #[inline]
    pub fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    /// The cached transition. Unless it [is settled](Transition::is_settled), call
    /// [`Automaton::settle`].
    #[inline]
    pub fn peek(&self, state: StateId, class: Class) -> Transition {
        self.table[self.cell(state, class)]
    }

    /// Whether an element that has no child elements is known to make no difference.
    #[inline]
    pub fn ignores_childless(&self, state: StateId, class: Class) -> bool {
        self.ignores_childless[self.cell(state, class)]
    }

    /// The transition for a node, asking `gate` about its start tag as often as needed.
    #[inline]
    pub fn settle(
        &mut self,
        state: StateId,
        class: Class,
        mut gate: impl FnMut(&Alphabet, GateId) -> bool,
    ) -> Transition {
        let mut transition = self.peek(state, class);
        while !transition.is_settled() {
            let Some(question) = self.questions.get(transition.index()) else {
                return self.learn(state, class, &mut gate);
            };
            transition = question.then[usize::from(gate(&self.alphabet, question.gate))];
        }
        transition
    }

    /// What a settled transition that is not plain does.
    #[inline]
    pub fn action(&self, transition: Transition) -> &Move {
        &self.moves[transition.index()]
    }

    /// What a settled transition does; `None` if it is plain.
    #[inline]
    pub fn action_of(&self, transition: Transition) -> Option<&Move> {
        transition
            .plain()
            .is_none()
            .then(|| self.action(transition))
    }

    /// Whether [`Automaton::make_room`] is due.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.bytes > self.limit
    }

    /// Empties the cache but for the states in use, which get new ids.
    #[cold]
    pub fn make_room<'a>(&mut self, in_use: impl Iterator<Item = &'a mut StateId>) {
        let old = std::mem::take(&mut self.states);
        self.clear();
        for state in in_use {
            *state = self.intern(&old[state.0 as usize]);
        }
        // The open elements alone may fill the cache; emptying it at every step would take
        // quadratic time.
        self.limit = self.capacity.max(self.bytes * 2);
    }

    /// The vertices behind a state: the same for every automaton of the pattern.
    pub fn armed(&self, state: StateId) -> &Arc<[VertexId]> {
        &self.states[state.0 as usize]
    }

    /// The vertices whose node tests some node has passed in the right place, each with whether it
    /// passed the gate.
    pub fn met(&self) -> impl ExactSizeIterator<Item = (VertexId, bool)> {
        self.met.iter().copied()
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    fn cell(&self, state: StateId, class: Class) -> usize {
        ((state.0 as usize) << self.shift) + class.0 as usize
    }

    fn clear(&mut self) {
        self.states.clear();
        self.ids.clear();
        self.table.clear();
        self.ignores_childless.clear();
        self.moves.clear();
        self.questions.clear();
        self.bytes = 0;
        self.intern(&[]);
        self.intern(&[VertexId::ROOT]);
    }

    /// The state with these vertices armed, in ascending order.
    pub fn intern(&mut self, armed: &[VertexId]) -> StateId {
        if let Some(&id) = self.ids.get(armed) {
            return id;
        }
        let id = StateId(self.states.len() as u32);
        let armed = Arc::<[VertexId]>::from(armed);
        self.bytes += 64 + size_of_val(&*armed) + (size_of::<Transition>() << self.shift);
        self.ids.insert(armed.clone(), id);
        self.states.push(armed);
        self.grow_table();
        id
    }

    fn grow_table(&mut self) {
        let cells = self.states.len() << self.shift;
        self.table.resize(cells, Transition::UNKNOWN);
        self.ignores_childless.resize(cells, false);
    }

    /// Works out a transition, and enters it and the questions that led to it.
    #[cold]
    fn learn(
        &mut self,
        state: StateId,
        class: Class,
        gate: &mut dyn FnMut(&Alphabet, GateId) -> bool,
    ) -> Transition {
        let mut answers = Answers::new();
        let subset = SubsetBuilder::of(
            &self.pattern,
            &self.alphabet,
            self.armed(state),
            class,
            |asked| {
                let answer = gate(&self.alphabet, asked);
                answers.push((asked, answer));
                answer
            },
        );
        // Until each gate has been passed once, that is still to be recorded in `met`.
        let mut met = subset.met.iter();
        let is_useless =
            met.all(|&(id, passed)| passed && childless::is_useless_for(&self.pattern, id));
        let learned = self.enter(state, subset);
        let cell = self.cell(state, class);
        let is_plain = answers.is_empty() && learned.plain().is_some();
        let has_leaves = learned.plain().is_none() && self.action(learned).leaves;
        self.ignores_childless[cell] |= is_plain || is_useless && !has_leaves;
        let mut from = None::<(usize, usize)>;
        for (gate, answer) in answers {
            let next = Transition(Transition::QUESTION | self.questions.len() as u32);
            let slot = from.map_or(&mut self.table[cell], |(index, side)| {
                &mut self.questions[index].then[side]
            });
            if *slot == Transition::UNKNOWN {
                *slot = next;
            }
            from = Some((slot.index(), usize::from(answer)));
            if *slot == next {
                self.questions.push(Question {
                    gate,
                    then: [Transition::UNKNOWN; 2],
                });
                self.bytes += size_of::<Question>();
            }
        }
        *from.map_or(&mut self.table[cell], |(index, side)| {
            &mut self.questions[index].then[side]
        }) = learned;
        learned
    }

    fn enter(&mut self, state: StateId, subset: SubsetBuilder) -> Transition {
        let pattern = self.pattern.clone();
        let tree = pattern.tree();
        let leaves = subset
            .children
            .iter()
            .any(|&armed| leads_to_leaf(tree, armed));
        let SubsetBuilder {
            labels,
            wanted,
            mut attributes,
            need,
            met,
            children,
            siblings,
        } = subset;
        self.met.extend(met);
        let next = self.intern(&children);
        let siblings = self.intern(&siblings);
        if need == Need::NOTHING && attributes.is_empty() && siblings == state && !leaves {
            return Transition(next.0);
        }
        attributes.retain(|id| tree[*id].test.kinds.has(NodeKind::Attribute));
        let attribute_columns = columns_of(tree, &attributes);
        let column = match *columns_of(tree, &wanted) {
            [only] if attributes.is_empty() && !leaves => Some(only.column),
            _ => None,
        };
        let attributes: Box<[_]> = attributes
            .into_iter()
            .map(|id| {
                let label = self.pattern.is_labelled(id).then_some(id);
                let mut need = label.map_or(Need::NOTHING, |_| Need::IDENTITY);
                need |= tree[id].need;
                AttributeMove {
                    name: tree[id].test.name,
                    label,
                    need,
                }
            })
            .collect();
        self.bytes += size_of::<Move>()
            + size_of_val(&*labels)
            + size_of_val(&*attributes)
            + size_of_val(&*attribute_columns);
        let attribute_names = attributes.iter().map(|it| it.name).collect();
        let is_need_of_all = |need: &Need| {
            let mut all = attributes.iter();
            attribute_names != NameSet::ALL && all.all(|it| it.need == *need && it.label.is_none())
        };
        self.moves.push(Move {
            next,
            siblings,
            labels: labels.into_boxed_slice(),
            attribute_names,
            attribute_need: attributes.first().map(|it| it.need).filter(is_need_of_all),
            attributes,
            attribute_columns,
            need,
            column,
            leaves,
        });
        Transition(Transition::MOVE | (self.moves.len() as u32 - 1))
    }
}

/// Empty unless each of the vertices is a column's.
fn columns_of(tree: &BlossomTree, vertices: &[VertexId]) -> Box<[ColumnTest]> {
    let column = |&id: &VertexId| {
        let name = tree[id].test.name;
        Some(ColumnTest {
            column: tree[id].column?,
            name,
            is_single: tree.name_test(name).is_single(),
        })
    };
    let all: Option<Vec<_>> = vertices.iter().map(column).collect();
    let mut all = all.unwrap_or_default();
    all.sort_unstable();
    all.dedup();
    all.into()
}

/// Whether a leaf could match this vertex, or one that a match of it would arm among the same
/// siblings.
fn leads_to_leaf(tree: &BlossomTree, id: VertexId) -> bool {
    let on_same_level = |child: &&VertexId| {
        let axis = tree[**child].axis;
        axis.is_sideways() || matches!(axis, Axis::Itself | Axis::DescendantOrSelf)
    };
    let is_leaf = |id: VertexId| tree[id].test.kinds.meets(Kinds::LEAVES);
    let mut todo: SmallVec<[VertexId; 4]> = SmallVec::from_slice(&[id]);
    while let Some(next) = todo.pop() {
        if is_leaf(next) && (next == id || tree[next].axis.is_sideways()) {
            return true;
        }
        todo.extend(tree[next].children.iter().filter(on_same_level).copied());
    }
    false
}
