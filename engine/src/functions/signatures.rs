//! The declared types of the built-in functions.

use std::sync::{Arc, OnceLock};

use super::Function;
use crate::error::Result;
use crate::syntax::Occurrence;
use crate::xdm::{
    AtomicType, ItemType, NameTest, NodeKind, NodeTest, Rules, Sequence, SequenceType, Signature,
};

impl Function {
    pub(crate) fn signature(self, arity: usize) -> Signature {
        let parameters = (0..arity).filter_map(|index| self.parameter(index));
        let result = match (self, arity) {
            (Function::Sum, 1) => SequenceType::one(ItemType::Atomic(AtomicType::Any)),
            _ => self.longest().result.clone(),
        };
        Signature {
            name: Some(self.qname()),
            parameters: parameters.cloned().collect(),
            result,
        }
    }

    pub(super) fn parameter(self, index: usize) -> Option<&'static SequenceType> {
        self.longest()
            .parameters
            .get(if self == Function::Concat { 0 } else { index })
    }

    /// Applies the function conversion rules.
    pub(crate) fn convert_arguments(self, args: &mut [Sequence], rules: &Rules) -> Result<()> {
        for (argument, wanted) in args.iter_mut().zip(&self.longest().parameters) {
            *argument = rules.convert(std::mem::take(argument), wanted)?;
        }
        Ok(())
    }

    fn longest(self) -> &'static Signature {
        static KNOWN: [OnceLock<Signature>; Function::ALL.len()] = [const { OnceLock::new() }; _];
        KNOWN[self as usize].get_or_init(|| signature(declared(self), ' ', " -> "))
    }
}

fn signature(text: &str, between: char, arrow: &str) -> Signature {
    let (parameters, result) = text.split_once(arrow).unwrap_or(("", text));
    let parameters = parameters.split_terminator(between).map(sequence_type);
    Signature::anonymous(parameters.collect(), sequence_type(result))
}

fn sequence_type(text: &str) -> SequenceType {
    if let Some(function) = text.strip_prefix('(') {
        return SequenceType::one(ItemType::Function(Some(Arc::new(signature(
            function, ',', ")",
        )))));
    }
    let name = text.trim_end_matches(['?', '*', '+']);
    let node = |kind| ItemType::Node(NodeTest::Kind(kind, NameTest::Any));
    SequenceType {
        item: match name {
            "item" => ItemType::Any,
            "node" => ItemType::Node(NodeTest::Any),
            "element" => node(NodeKind::Element),
            "document" => node(NodeKind::Document),
            "function" => ItemType::Function(None),
            "map" => ItemType::Map(None),
            "array" => ItemType::Array(None),
            "any" => ItemType::Atomic(AtomicType::Any),
            _ => ItemType::Atomic(
                AtomicType::named(name).expect("the table names only built-in types"),
            ),
        },
        occurrence: match &text[name.len()..] {
            "?" => Occurrence::Optional,
            "*" => Occurrence::Any,
            "+" => Occurrence::OneOrMore,
            _ => Occurrence::One,
        },
    }
}

/// The parameters of its longest form, and its result. A function's type is `(a,b)result`.
fn declared(function: Function) -> &'static str {
    use Function::*;
    match function {
        Count => "item* -> integer",
        Avg => "any* -> any?",
        Max | Min => "any* string -> any?",
        Sum => "any* any? -> any?",
        DateTime => "date? time? -> dateTime?",
        YearsFromDuration | MonthsFromDuration | DaysFromDuration | HoursFromDuration
        | MinutesFromDuration => "duration? -> integer?",
        SecondsFromDuration => "duration? -> decimal?",
        YearFromDateTime | MonthFromDateTime | DayFromDateTime | HoursFromDateTime
        | MinutesFromDateTime => "dateTime? -> integer?",
        SecondsFromDateTime => "dateTime? -> decimal?",
        TimezoneFromDateTime => "dateTime? -> dayTimeDuration?",
        AdjustDateTimeToTimezone => "dateTime? dayTimeDuration? -> dateTime?",
        CurrentDateTime => "dateTime",
        YearFromDate | MonthFromDate | DayFromDate => "date? -> integer?",
        TimezoneFromDate => "date? -> dayTimeDuration?",
        AdjustDateToTimezone => "date? dayTimeDuration? -> date?",
        CurrentDate => "date",
        HoursFromTime | MinutesFromTime => "time? -> integer?",
        SecondsFromTime => "time? -> decimal?",
        TimezoneFromTime => "time? -> dayTimeDuration?",
        AdjustTimeToTimezone => "time? dayTimeDuration? -> time?",
        CurrentTime => "time",
        ImplicitTimezone => "dayTimeDuration",
        Error => "QName? string item* -> error",
        Trace => "item* string -> item*",
        Doc | ParseXml | ParseXmlFragment => "string? -> document?",
        DocAvailable => "string? -> boolean",
        Collection => "string? -> item*",
        Position | Last => "integer",
        UriCollection => "string? -> anyURI*",
        UnparsedText => "string? string -> string?",
        NormalizeUnicode => "string? string -> string",
        UnparsedTextLines => "string? string -> string*",
        UnparsedTextAvailable => "string? string -> boolean",
        JsonDoc | ParseJson => "string? map -> item?",
        EnvironmentVariable => "string -> string?",
        AvailableEnvironmentVariables => "string*",
        Serialize => "item* item? -> string",
        JsonToXml => "string? map -> document?",
        XmlToJson => "node? map -> string?",
        FormatInteger => "integer? string string? -> string",
        FormatNumber => "numeric? string string? -> string",
        FormatDateTime => "dateTime? string string? string? string? -> string?",
        FormatDate => "date? string string? string? string? -> string?",
        FormatTime => "time? string string? string? string? -> string?",
        ParseIetfDate => "string? -> dateTime?",
        DefaultLanguage => "language",
        Pi => "double",
        Exp | Exp10 | Log | Log10 | Sqrt | Sin | Cos | Tan | Asin | Acos | Atan => {
            "double? -> double?"
        }
        Pow => "double? numeric -> double?",
        Atan2 => "double double -> double",
        MapMerge => "map* map -> map",
        MapSize => "map -> integer",
        MapKeys => "map -> any*",
        MapContains => "map any -> boolean",
        MapGet => "map any -> item*",
        MapFind => "item* any -> array",
        MapPut => "map any item* -> map",
        MapEntry => "any item* -> map",
        MapRemove => "map any* -> map",
        ArraySize => "array -> integer",
        ArrayGet => "array integer -> item*",
        ArrayPut | ArrayInsertBefore => "array integer item* -> array",
        ArrayAppend => "array item* -> array",
        ArraySubarray => "array integer integer -> array",
        ArrayRemove => "array integer* -> array",
        ArrayHead => "array -> item*",
        ArrayTail | ArrayReverse => "array -> array",
        ArrayJoin => "array* -> array",
        ArrayFlatten | Tail | Reverse | Unordered => "item* -> item*",
        ForEach => "item* (item)item* -> item*",
        Filter => "item* (item)boolean -> item*",
        FoldLeft => "item* item* (item*,item)item* -> item*",
        FoldRight => "item* item* (item,item*)item* -> item*",
        ForEachPair => "item* item* (item,item)item* -> item*",
        Sort => "item* string? (item)any* -> item*",
        Apply => "function array -> item*",
        MapForEach => "map (any,item*)item* -> item*",
        ArrayForEach => "array (item*)item* -> array",
        ArrayFilter => "array (item*)boolean -> array",
        ArrayFoldLeft | ArrayFoldRight => "array item* (item*,item*)item* -> item*",
        ArrayForEachPair => "array array (item*,item*)item* -> array",
        ArraySort => "array string? (item*)any* -> array",
        LookUpByName => "QName integer -> function?",
        NameOfItem => "function -> QName?",
        Arity => "function -> integer",
        RandomNumberGenerator => "any? -> map",
        ResolveQName => "string? element -> QName?",
        QName => "string? string -> QName",
        PrefixFromQName | LocalNameFromQName => "QName? -> NCName?",
        NamespaceUriFromQName => "QName? -> anyURI?",
        NamespaceUriForPrefix => "string? element -> anyURI?",
        InScopePrefixes => "element -> string*",
        NodeName => "node? -> QName?",
        Nilled => "node? -> boolean?",
        BaseUri | DocumentUri => "node? -> anyURI?",
        Name | LocalName | GenerateId => "node? -> string",
        NamespaceUri => "node? -> anyURI",
        Lang => "string? node -> boolean",
        Root => "node? -> node?",
        Id | ElementWithId => "string* node -> element*",
        Idref => "string* node -> node*",
        Path => "node? -> string?",
        HasChildren => "node? -> boolean",
        Innermost | Outermost => "node* -> node*",
        Abs | Ceiling | Floor | Round | RoundHalfToEven => "numeric? integer -> numeric?",
        Number => "any? -> double",
        Matches => "string? string string -> boolean",
        Replace | Translate => "string? string string string -> string",
        Tokenize => "string? string string -> string*",
        AnalyzeString => "string? string string -> element",
        Data => "item* -> any*",
        Head | ZeroOrOne => "item* -> item?",
        True | False => "boolean",
        Not | Boolean | Empty | Exists => "item* -> boolean",
        IndexOf => "any* any string -> integer*",
        DistinctValues => "any* string -> any*",
        InsertBefore => "item* integer item* -> item*",
        Remove => "item* integer -> item*",
        Subsequence => "item* double double -> item*",
        OneOrMore => "item* -> item+",
        ExactlyOne => "item* -> item",
        DeepEqual => "item* item* string -> boolean",
        String => "item? -> string",
        CodepointsToString => "integer* -> string",
        StringToCodepoints => "string? -> integer*",
        Compare => "string? string? string -> integer?",
        CodepointEqual => "string? string? -> boolean?",
        Concat => "any? -> string",
        StringJoin => "any* string -> string",
        Substring => "string? double double -> string",
        StringLength => "string? -> integer",
        NormalizeSpace | UpperCase | LowerCase | EncodeForUri | IriToUri | EscapeHtmlUri => {
            "string? -> string"
        }
        Contains | StartsWith | EndsWith => "string? string? string -> boolean",
        SubstringBefore | SubstringAfter => "string? string? string -> string",
        ContainsToken => "string* string string -> boolean",
        CollationKey => "string string -> base64Binary",
        ResolveUri => "string? string -> anyURI?",
        DefaultCollation => "string",
        StaticBaseUri => "anyURI?",
        Output | MapOf | ArrayOf | ArrayOfItems | Lookup | Flatten | Namespace | Collated
        | InModule | AsName | AsList | Words => "item*",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_parameter_has_a_type() {
        for function in Function::ALL.iter().filter(|it| !it.is_internal()) {
            let most = function.arity().take(10).last().unwrap();
            assert_eq!(
                function.signature(most).parameters.len(),
                most,
                "{function:?}"
            );
            assert_eq!(Function::named(&function.qname()), Some(*function));
        }
    }
}
