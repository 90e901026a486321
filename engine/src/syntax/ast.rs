//! The syntax tree. Names are as written; nothing is resolved.

use std::borrow::Cow;
use std::fmt;

use super::{ArithOp, Axis, CompareOp, NodeOrder, Occurrence, Quantifier, Sign};

/// An `EQName`: a lexical `QName`, whose prefix may be empty, or `Q{uri}local`.
#[derive(Clone, Debug)]
pub(crate) struct LexicalName<'q> {
    pub prefix: &'q str,
    pub local: &'q str,
    pub uri: Option<Box<str>>,
    pub span: Span,
}

impl<'q> LexicalName<'q> {
    pub(crate) fn new(prefix: &'q str, local: &'q str, span: Span) -> Self {
        LexicalName {
            prefix,
            local,
            uri: None,
            span,
        }
    }

    /// Its local part if it has no other, and else nothing.
    pub(crate) fn as_word(&self) -> &'q str {
        match (self.prefix, &self.uri) {
            ("", None) => self.local,
            _ => "",
        }
    }
}

impl fmt::Display for LexicalName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(uri) = &self.uri {
            write!(f, "Q{{{uri}}}")?;
        }
        write!(
            f,
            "{}{}{}",
            self.prefix,
            if self.prefix.is_empty() { "" } else { ":" },
            self.local
        )
    }
}

#[derive(Debug)]
pub(crate) struct Ast<'q> {
    pub kind: Kind<'q>,
    pub span: Span,
}

type Child<'q> = Box<Ast<'q>>;

#[derive(Debug)]
pub(crate) enum Kind<'q> {
    Number(&'q str),
    String(Cow<'q, str>),
    Var(LexicalName<'q>),
    ContextItem,
    Root,
    Step(Axis, Box<StepTest<'q>>, Vec<Ast<'q>>),
    List(ListOp, Vec<Ast<'q>>),
    Binary(BinaryOp, Child<'q>, Child<'q>),
    Unary(Sign, Child<'q>),
    Typed(TypeOp, Child<'q>, Box<SequenceType<'q>>),
    If(Child<'q>, Child<'q>, Child<'q>),
    Flwor(Vec<Clause<'q>>, Child<'q>),
    Quantified(Quantifier, Box<BoundName<'q>>, Child<'q>, Child<'q>),
    Typeswitch(Child<'q>, Vec<Case<'q>>),
    /// Each case has its operands; the default has none.
    Switch(Child<'q>, Vec<(Vec<Ast<'q>>, Ast<'q>)>),
    Try(Child<'q>, Vec<(Vec<StepTest<'q>>, Ast<'q>)>),
    Call(LexicalName<'q>, Vec<Ast<'q>>),
    DynamicCall(Child<'q>, Vec<Ast<'q>>),
    /// `?` as an argument.
    Placeholder,
    /// `name#arity`
    FunctionRef(LexicalName<'q>, &'q str),
    /// Its name is empty.
    InlineFunction(Box<Function<'q>>),
    Map(Vec<(Ast<'q>, Ast<'q>)>),
    SquareArray(Vec<Ast<'q>>),
    CurlyArray(Child<'q>),
    /// Without keys it is `?*`.
    Lookup(Child<'q>, Option<Child<'q>>),
    /// Literal characters and interpolations.
    StringConstructor(Vec<Ast<'q>>),
    /// Pragmas, none of which is understood, and the expression that stands in for them.
    Extension(Vec<LexicalName<'q>>, Child<'q>),
    DirectElement(Box<DirectElement<'q>>),
    /// Literal characters in a direct constructor.
    Characters(String),
    /// White space alone between two tags or enclosed expressions.
    BoundarySpace(String),
    Element(NodeName<'q>, Child<'q>),
    Attribute(NodeName<'q>, Child<'q>),
    Instruction(NodeName<'q>, Child<'q>),
    Namespace(NodeName<'q>, Child<'q>),
    Document(Child<'q>),
    Text(Child<'q>),
    Comment(Child<'q>),
}

/// An operator whose chains are kept flat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ListOp {
    Sequence,
    Or,
    And,
    Union,
    Concat,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum BinaryOp {
    General(CompareOp),
    Value(CompareOp),
    Node(NodeOrder),
    Arithmetic(ArithOp),
    Range,
    Intersect,
    Except,
    Path,
    Filter,
    Map,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TypeOp {
    InstanceOf,
    Treat,
    Castable,
    Cast,
}

#[derive(Debug)]
pub(crate) enum StepTest<'q> {
    Name(LexicalName<'q>),
    /// `*`
    AnyName,
    /// `*:local`
    Local(&'q str),
    /// `prefix:*` or `Q{uri}*`
    Prefix(LexicalName<'q>),
    Kind(KindTest<'q>),
}

#[derive(Debug)]
pub(crate) enum KindTest<'q> {
    Any,
    Text,
    Comment,
    Namespace,
    Instruction(Option<(Cow<'q, str>, Span)>),
    Document(Option<Box<KindTest<'q>>>),
    /// A name and a type.
    Element(Option<LexicalName<'q>>, Option<LexicalName<'q>>),
    Attribute(Option<LexicalName<'q>>, Option<LexicalName<'q>>),
    /// `schema-element` or `schema-attribute`.
    Schema(LexicalName<'q>),
}

#[derive(Debug)]
pub(crate) enum ItemType<'q> {
    Any,
    Atomic(LexicalName<'q>),
    Node(KindTest<'q>),
    /// With the names of its annotations. The last type is that of the result.
    Function(Vec<LexicalName<'q>>, Option<Vec<SequenceType<'q>>>),
    Map(Option<Box<(LexicalName<'q>, SequenceType<'q>)>>),
    Array(Option<Box<SequenceType<'q>>>),
}

#[derive(Debug)]
pub(crate) struct SequenceType<'q> {
    pub item: ItemType<'q>,
    pub occurrence: Occurrence,
    pub span: Span,
}

/// A variable where it is bound.
#[derive(Debug)]
pub(crate) struct BoundName<'q> {
    pub name: LexicalName<'q>,
    pub declared: Option<SequenceType<'q>>,
}

#[derive(Debug)]
pub(crate) enum Clause<'q> {
    For {
        variable: BoundName<'q>,
        allows_empty: bool,
        at: Option<LexicalName<'q>>,
        source: Ast<'q>,
    },
    Window(Box<Window<'q>>),
    Count(LexicalName<'q>),
    Let(BoundName<'q>, Ast<'q>),
    Where(Ast<'q>),
    OrderBy(Vec<OrderSpec<'q>>),
    GroupBy(Vec<GroupSpec<'q>>),
}

#[derive(Debug)]
pub(crate) struct Window<'q> {
    pub is_sliding: bool,
    pub variable: BoundName<'q>,
    pub source: Ast<'q>,
    pub start: WindowCondition<'q>,
    pub end: Option<WindowCondition<'q>>,
    pub needs_end: bool,
}

#[derive(Debug)]
pub(crate) struct WindowCondition<'q> {
    /// For the item, its position, and the items before and after it.
    pub variables: [Option<LexicalName<'q>>; 4],
    pub test: Ast<'q>,
}

#[derive(Debug)]
pub(crate) struct OrderSpec<'q> {
    pub key: Ast<'q>,
    pub descending: bool,
    pub empty_greatest: Option<bool>,
    pub collation: Option<Cow<'q, str>>,
}

#[derive(Debug)]
pub(crate) struct GroupSpec<'q> {
    pub variable: BoundName<'q>,
    pub value: Option<Ast<'q>>,
    pub collation: Option<Cow<'q, str>>,
}

/// A `case`, or without types the `default`.
#[derive(Debug)]
pub(crate) struct Case<'q> {
    pub variable: Option<LexicalName<'q>>,
    pub matches: Vec<SequenceType<'q>>,
    pub body: Ast<'q>,
}

#[derive(Debug)]
pub(crate) struct DirectElement<'q> {
    pub name: LexicalName<'q>,
    /// Whether it stands directly in another's content, not in braces.
    pub is_nested: bool,
    /// Namespace declarations too.
    pub attributes: Vec<(LexicalName<'q>, Vec<Ast<'q>>)>,
    pub content: Vec<Ast<'q>>,
}

#[derive(Debug)]
pub(crate) enum NodeName<'q> {
    Fixed(Box<LexicalName<'q>>),
    Computed(Child<'q>),
}

#[derive(Debug)]
pub(crate) struct Module<'q> {
    /// That of a library module, which is also the first declaration of its prolog.
    pub namespace: Option<Cow<'q, str>>,
    pub prolog: Vec<(Declaration<'q>, Span)>,
    /// A library module has none.
    pub body: Option<Ast<'q>>,
}

#[derive(Debug)]
pub(crate) enum Declaration<'q> {
    Namespace(&'q str, Cow<'q, str>),
    DefaultElementNamespace(Cow<'q, str>),
    DefaultFunctionNamespace(Cow<'q, str>),
    DefaultCollation(Cow<'q, str>),
    BaseUri(Cow<'q, str>),
    PreserveBoundarySpace(bool),
    EmptyGreatest(bool),
    CopyNamespaces {
        preserve: bool,
        inherit: bool,
    },
    Construction,
    Ordering,
    /// Without a name it is the default.
    DecimalFormat(Option<LexicalName<'q>>, Vec<(&'q str, Cow<'q, str>)>),
    Import {
        prefix: Option<&'q str>,
        namespace: Cow<'q, str>,
        locations: Vec<Cow<'q, str>>,
    },
    Option(LexicalName<'q>, Cow<'q, str>),
    ContextItem(Option<SequenceType<'q>>, Initial<'q>),
    /// With the names of its annotations.
    Variable(Vec<LexicalName<'q>>, BoundName<'q>, Initial<'q>),
    Function(Function<'q>),
}

/// The value of a variable. For one that is external it is the default.
#[derive(Debug)]
pub(crate) struct Initial<'q> {
    pub is_external: bool,
    pub value: Option<Ast<'q>>,
}

#[derive(Debug)]
pub(crate) struct Function<'q> {
    pub annotations: Vec<LexicalName<'q>>,
    pub name: LexicalName<'q>,
    pub parameters: Vec<BoundName<'q>>,
    pub result: Option<SequenceType<'q>>,
    /// Without a body it is external.
    pub body: Option<Ast<'q>>,
}

/// Bytes of the query text.
pub(crate) type Span = std::ops::Range<usize>;
