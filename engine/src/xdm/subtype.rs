//! Whether one type lies within another, which decides what types a function has.

use super::{
    AtomicType, FunctionItem, FunctionValue, ItemType, NameTest, NodeKind, NodeTest, SequenceType,
    Signature,
};
use crate::syntax::Occurrence;

impl FunctionItem {
    pub(super) fn is_a(&self, wanted: &ItemType) -> bool {
        match (self.value(), wanted) {
            (_, ItemType::Any | ItemType::Function(None))
            | (FunctionValue::Map(_), ItemType::Map(None))
            | (FunctionValue::Array(_), ItemType::Array(None)) => true,
            (FunctionValue::Map(map), ItemType::Map(Some(types))) => map
                .entries()
                .all(|(key, value)| key.kind().is_a(types.0) && types.1.matches(value)),
            (FunctionValue::Array(array), ItemType::Array(Some(member))) => {
                array.members().all(|it| member.matches(it))
            }
            (value, ItemType::Function(Some(wanted))) => {
                let fits = |values: &_| wanted.result.matches(values);
                self.signature().takes_arguments_of(wanted)
                    && match value {
                        FunctionValue::Map(map) => fits(&[]) && map.entries().all(|it| fits(&it.1)),
                        FunctionValue::Array(array) => array.members().all(|it| fits(it)),
                        FunctionValue::Closure(it) => it.signature.result.is_within(&wanted.result),
                    }
            }
            _ => false,
        }
    }
}

impl Signature {
    fn takes_arguments_of(&self, other: &Signature) -> bool {
        let mut pairs = self.parameters.iter().zip(&other.parameters);
        self.parameters.len() == other.parameters.len()
            && pairs.all(|(own, given)| given.is_within(own))
    }
}

impl SequenceType {
    pub(crate) fn is_within(&self, other: &SequenceType) -> bool {
        let has_items =
            self.occurrence != Occurrence::Zero && self.item != ItemType::Atomic(AtomicType::Error);
        let admitted = |&count: &usize| self.occurrence.admits(count) && (has_items || count == 0);
        (0..3)
            .filter(admitted)
            .all(|count| other.occurrence.admits(count))
            && (!has_items || self.item.is_within(&other.item))
    }
}

impl ItemType {
    fn is_within(&self, other: &ItemType) -> bool {
        use ItemType::{Any, Array, Atomic, Function, Map, Namespace, Node};
        match (self, other) {
            (_, Any)
            | (Node(_) | Namespace, Node(NodeTest::Any))
            | (Namespace, Namespace)
            | (Function(_) | Map(_) | Array(_), Function(None))
            | (Map(_), Map(None))
            | (Array(_), Array(None)) => true,
            (Atomic(own), Atomic(other)) => own.is_a(*other),
            (Node(NodeTest::Kind(own, _)), Node(NodeTest::Kind(kind, NameTest::Any))) => {
                own == kind
            }
            (Node(NodeTest::DocumentOf(_)), Node(NodeTest::DocumentOf(NameTest::Any))) => true,
            (Node(NodeTest::DocumentOf(_)), Node(NodeTest::Kind(kind, _))) => {
                *kind == NodeKind::Document
            }
            (Node(own), Node(other)) => own == other,
            (Function(Some(own)), Function(Some(other))) => {
                own.takes_arguments_of(other) && own.result.is_within(&other.result)
            }
            (Map(own), Map(Some(other))) => {
                let (key, value) = own
                    .as_deref()
                    .cloned()
                    .unwrap_or((AtomicType::Any, SequenceType::ANY));
                key.is_a(other.0) && value.is_within(&other.1)
            }
            (Array(own), Array(Some(other))) => own
                .as_deref()
                .unwrap_or(&SequenceType::ANY)
                .is_within(other),
            (Map(own), Function(Some(other))) => {
                let value = own.as_ref().map_or(&SequenceType::ANY, |it| &it.1);
                Signature::of_maps().takes_arguments_of(other)
                    && value.is_within(&other.result)
                    && other.result.occurrence.admits(0)
            }
            (Array(own), Function(Some(other))) => {
                Signature::of_arrays().takes_arguments_of(other)
                    && own
                        .as_deref()
                        .unwrap_or(&SequenceType::ANY)
                        .is_within(&other.result)
            }
            _ => false,
        }
    }
}
