//! What is known of each built-in function before it is called.

use std::ops::RangeInclusive;

use crate::syntax::Occurrence;

/// What a function reads of the nodes in one argument, and so what a projection must keep of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// Their existence, kind and name.
    Identity,
    /// Their string values.
    Value,
    /// Their whole subtrees.
    Content,
    /// Their identity; and they may come back in the result.
    Returned,
    /// Anything in their documents.
    Document,
}

/// A coarse item type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ItemClass {
    Node,
    Boolean,
    Number,
    /// A string or a URI.
    String,
    Untyped,
    /// A date, a duration, a binary value or a name.
    Other,
    /// Any atomic value.
    Atomic,
    /// Anything.
    Item,
}

macro_rules! functions {
    ($($family:ident {
        $($variant:ident $name:literal $arity:expr, [$($usage:ident)+] -> $occurrence:ident $class:ident;)*
    })*) => {
        /// A built-in function. Those with braces around their names stand for syntax, and cannot be
        /// called.
        ///
        /// In the algebra no argument defaults to the context item, and `Trace` only makes its note
        /// and returns nothing.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function { $($($variant,)*)* }

        /// Where a function is implemented.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Family { $($family),* }

        impl Function {
            pub(crate) const ALL: &[Function] = &[$($(Self::$variant,)*)*];

            /// By its name under the usual prefix, which for `fn` is none.
            pub(super) fn written(name: &str) -> Option<Self> {
                match name { $($($name => Some(Self::$variant),)*)* _ => None }
            }

            pub(crate) fn name(self) -> &'static str {
                match self { $($(Self::$variant => $name,)*)* }
            }

            /// See also [`Function::has_arity`].
            pub(crate) fn arity(self) -> RangeInclusive<usize> {
                match self { $($(Self::$variant => $arity,)*)* }
            }

            /// What is read of an argument, counted from 0.
            pub(crate) fn usage(self, argument: usize) -> Usage {
                let usages: &[Usage] = match self { $($(Self::$variant => &[$(Usage::$usage),+],)*)* };
                match self {
                    Self::MapOf => usages[argument % 2],
                    _ => usages[argument.min(usages.len() - 1)],
                }
            }

            pub(crate) fn result(self) -> (ItemClass, Occurrence) {
                match self { $($(Self::$variant => (ItemClass::$class, Occurrence::$occurrence),)*)* }
            }

            pub(crate) fn family(self) -> Family {
                match self { $($(Self::$variant)|* => Family::$family),* }
            }
        }
    };
}

// The last usage of a row holds for all further arguments.
functions! {
    Aggregate {
        Count "count" 1..=1, [Identity] -> One Number;
        Avg "avg" 1..=1, [Value] -> Optional Atomic;
        Max "max" 1..=2, [Value] -> Optional Atomic;
        Min "min" 1..=2, [Value] -> Optional Atomic;
        Sum "sum" 1..=2, [Value] -> Optional Atomic;
    }
    Dates {
        DateTime "dateTime" 2..=2, [Value] -> Optional Other;
        YearsFromDuration "years-from-duration" 1..=1, [Value] -> Optional Number;
        MonthsFromDuration "months-from-duration" 1..=1, [Value] -> Optional Number;
        DaysFromDuration "days-from-duration" 1..=1, [Value] -> Optional Number;
        HoursFromDuration "hours-from-duration" 1..=1, [Value] -> Optional Number;
        MinutesFromDuration "minutes-from-duration" 1..=1, [Value] -> Optional Number;
        SecondsFromDuration "seconds-from-duration" 1..=1, [Value] -> Optional Number;
        YearFromDateTime "year-from-dateTime" 1..=1, [Value] -> Optional Number;
        MonthFromDateTime "month-from-dateTime" 1..=1, [Value] -> Optional Number;
        DayFromDateTime "day-from-dateTime" 1..=1, [Value] -> Optional Number;
        HoursFromDateTime "hours-from-dateTime" 1..=1, [Value] -> Optional Number;
        MinutesFromDateTime "minutes-from-dateTime" 1..=1, [Value] -> Optional Number;
        SecondsFromDateTime "seconds-from-dateTime" 1..=1, [Value] -> Optional Number;
        TimezoneFromDateTime "timezone-from-dateTime" 1..=1, [Value] -> Optional Other;
        AdjustDateTimeToTimezone "adjust-dateTime-to-timezone" 1..=2, [Value] -> Optional Other;
        CurrentDateTime "current-dateTime" 0..=0, [Value] -> One Other;
        YearFromDate "year-from-date" 1..=1, [Value] -> Optional Number;
        MonthFromDate "month-from-date" 1..=1, [Value] -> Optional Number;
        DayFromDate "day-from-date" 1..=1, [Value] -> Optional Number;
        TimezoneFromDate "timezone-from-date" 1..=1, [Value] -> Optional Other;
        AdjustDateToTimezone "adjust-date-to-timezone" 1..=2, [Value] -> Optional Other;
        CurrentDate "current-date" 0..=0, [Value] -> One Other;
        HoursFromTime "hours-from-time" 1..=1, [Value] -> Optional Number;
        MinutesFromTime "minutes-from-time" 1..=1, [Value] -> Optional Number;
        SecondsFromTime "seconds-from-time" 1..=1, [Value] -> Optional Number;
        TimezoneFromTime "timezone-from-time" 1..=1, [Value] -> Optional Other;
        AdjustTimeToTimezone "adjust-time-to-timezone" 1..=2, [Value] -> Optional Other;
        CurrentTime "current-time" 0..=0, [Value] -> One Other;
        ImplicitTimezone "implicit-timezone" 0..=0, [Value] -> One Other;
    }
    Diagnostics {
        Error "error" 0..=3, [Value] -> Any Item;
        Trace "trace" 1..=2, [Value] -> Any Item;
    }
    Evaluator {
        Doc "doc" 1..=1, [Value] -> Optional Node;
        DocAvailable "doc-available" 1..=1, [Value] -> One Boolean;
        Collection "collection" 0..=1, [Value] -> Any Node;
        Position "position" 0..=0, [Value] -> One Number;
        Last "last" 0..=0, [Value] -> One Number;
    }
    Resources {
        UriCollection "uri-collection" 0..=1, [Value] -> Any String;
        UnparsedText "unparsed-text" 1..=2, [Value] -> Optional String;
        UnparsedTextLines "unparsed-text-lines" 1..=2, [Value] -> Any String;
        UnparsedTextAvailable "unparsed-text-available" 1..=2, [Value] -> One Boolean;
        JsonDoc "json-doc" 1..=2, [Value] -> Optional Item;
        EnvironmentVariable "environment-variable" 1..=1, [Value] -> Optional String;
        AvailableEnvironmentVariables "available-environment-variables" 0..=0, [Value] -> Any String;
    }
    Markup {
        ParseXml "parse-xml" 1..=1, [Value] -> Optional Node;
        ParseXmlFragment "parse-xml-fragment" 1..=1, [Value] -> Optional Node;
        Serialize "serialize" 1..=2, [Content] -> One String;
        Output "{serialize}" 1..=1, [Content] -> One String;
    }
    Json {
        ParseJson "parse-json" 1..=2, [Value] -> Optional Item;
        JsonToXml "json-to-xml" 1..=2, [Value] -> Optional Node;
        XmlToJson "xml-to-json" 1..=2, [Content Value] -> Optional String;
    }
    Formats {
        FormatInteger "format-integer" 2..=3, [Value] -> One String;
        FormatNumber "format-number" 2..=3, [Value] -> One String;
        FormatDateTime "format-dateTime" 2..=5, [Value] -> Optional String;
        FormatDate "format-date" 2..=5, [Value] -> Optional String;
        FormatTime "format-time" 2..=5, [Value] -> Optional String;
        ParseIetfDate "parse-ietf-date" 1..=1, [Value] -> Optional Other;
        DefaultLanguage "default-language" 0..=0, [Value] -> One String;
    }
    Math {
        Pi "math:pi" 0..=0, [Value] -> One Number;
        Exp "math:exp" 1..=1, [Value] -> Optional Number;
        Exp10 "math:exp10" 1..=1, [Value] -> Optional Number;
        Log "math:log" 1..=1, [Value] -> Optional Number;
        Log10 "math:log10" 1..=1, [Value] -> Optional Number;
        Pow "math:pow" 2..=2, [Value] -> Optional Number;
        Sqrt "math:sqrt" 1..=1, [Value] -> Optional Number;
        Sin "math:sin" 1..=1, [Value] -> Optional Number;
        Cos "math:cos" 1..=1, [Value] -> Optional Number;
        Tan "math:tan" 1..=1, [Value] -> Optional Number;
        Asin "math:asin" 1..=1, [Value] -> Optional Number;
        Acos "math:acos" 1..=1, [Value] -> Optional Number;
        Atan "math:atan" 1..=1, [Value] -> Optional Number;
        Atan2 "math:atan2" 2..=2, [Value] -> One Number;
    }
    Maps {
        MapMerge "map:merge" 1..=2, [Returned Value] -> One Item;
        MapSize "map:size" 1..=1, [Identity] -> One Number;
        MapKeys "map:keys" 1..=1, [Identity] -> Any Atomic;
        MapContains "map:contains" 2..=2, [Identity Value] -> One Boolean;
        MapGet "map:get" 2..=2, [Returned Value] -> Any Item;
        MapFind "map:find" 2..=2, [Returned Value] -> One Item;
        MapPut "map:put" 3..=3, [Returned Value Returned] -> One Item;
        MapEntry "map:entry" 2..=2, [Value Returned] -> One Item;
        MapRemove "map:remove" 2..=2, [Returned Value] -> One Item;
    }
    Arrays {
        ArraySize "array:size" 1..=1, [Identity] -> One Number;
        ArrayGet "array:get" 2..=2, [Returned Value] -> Any Item;
        ArrayPut "array:put" 3..=3, [Returned Value Returned] -> One Item;
        ArrayAppend "array:append" 2..=2, [Returned] -> One Item;
        ArraySubarray "array:subarray" 2..=3, [Returned Value] -> One Item;
        ArrayRemove "array:remove" 2..=2, [Returned Value] -> One Item;
        ArrayInsertBefore "array:insert-before" 3..=3, [Returned Value Returned] -> One Item;
        ArrayHead "array:head" 1..=1, [Returned] -> Any Item;
        ArrayTail "array:tail" 1..=1, [Returned] -> One Item;
        ArrayReverse "array:reverse" 1..=1, [Returned] -> One Item;
        ArrayJoin "array:join" 1..=1, [Returned] -> One Item;
        ArrayFlatten "array:flatten" 1..=1, [Returned] -> Any Item;
    }
    HigherOrder {
        ForEach "for-each" 2..=2, [Returned] -> Any Item;
        Filter "filter" 2..=2, [Returned] -> Any Item;
        FoldLeft "fold-left" 3..=3, [Returned] -> Any Item;
        FoldRight "fold-right" 3..=3, [Returned] -> Any Item;
        ForEachPair "for-each-pair" 3..=3, [Returned] -> Any Item;
        Sort "sort" 1..=3, [Returned] -> Any Item;
        Apply "apply" 2..=2, [Returned] -> Any Item;
        MapForEach "map:for-each" 2..=2, [Returned] -> Any Item;
        ArrayForEach "array:for-each" 2..=2, [Returned] -> One Item;
        ArrayFilter "array:filter" 2..=2, [Returned] -> One Item;
        ArrayFoldLeft "array:fold-left" 3..=3, [Returned] -> Any Item;
        ArrayFoldRight "array:fold-right" 3..=3, [Returned] -> Any Item;
        ArrayForEachPair "array:for-each-pair" 3..=3, [Returned] -> One Item;
        ArraySort "array:sort" 1..=3, [Returned] -> One Item;
    }
    FunctionItems {
        LookUpByName "function-lookup" 2..=2, [Value Value Returned] -> Optional Item;
        NameOfItem "function-name" 1..=1, [Identity] -> Optional Other;
        Arity "function-arity" 1..=1, [Identity] -> One Number;
        RandomNumberGenerator "random-number-generator" 0..=1, [Value] -> One Item;
    }
    Syntax {
        MapOf "{map}" 0..=usize::MAX, [Value Returned] -> One Item;
        ArrayOf "{array}" 0..=usize::MAX, [Returned] -> One Item;
        ArrayOfItems "{array of items}" 1..=1, [Returned] -> One Item;
        Lookup "{look-up}" 1..=2, [Returned Value] -> Any Item;
        Flatten "{flatten}" 1..=1, [Returned] -> Any Item;
        Namespace "{namespace}" 2..=2, [Value] -> One Node;
        Collated "{collation key}" 2..=2, [Value] -> Any Atomic;
        InModule "{resolve}" 2..=2, [Value] -> Optional String;
        AsName "{name}" 1..=1, [Value] -> Any Atomic;
        AsList "{list}" 1..=1, [Value] -> Any Atomic;
        Words "{words}" 1..=1, [Value] -> Any String;
    }
    Names {
        ResolveQName "resolve-QName" 2..=2, [Value Document] -> Optional Other;
        QName "QName" 2..=2, [Value] -> One Other;
        PrefixFromQName "prefix-from-QName" 1..=1, [Value] -> Optional String;
        LocalNameFromQName "local-name-from-QName" 1..=1, [Value] -> Optional String;
        NamespaceUriFromQName "namespace-uri-from-QName" 1..=1, [Value] -> Optional String;
        NamespaceUriForPrefix "namespace-uri-for-prefix" 2..=2, [Value Document] -> Optional String;
        InScopePrefixes "in-scope-prefixes" 1..=1, [Document] -> Any String;
    }
    Nodes {
        NodeName "node-name" 0..=1, [Identity] -> Optional Other;
        Nilled "nilled" 0..=1, [Identity] -> Optional Boolean;
        BaseUri "base-uri" 0..=1, [Document] -> Optional String;
        DocumentUri "document-uri" 0..=1, [Document] -> Optional String;
        Name "name" 0..=1, [Identity] -> One String;
        LocalName "local-name" 0..=1, [Identity] -> One String;
        NamespaceUri "namespace-uri" 0..=1, [Identity] -> One String;
        Lang "lang" 1..=2, [Value Document] -> One Boolean;
        Root "root" 0..=1, [Document] -> Optional Node;
        Id "id" 1..=2, [Value Document] -> Any Node;
        ElementWithId "element-with-id" 1..=2, [Value Document] -> Any Node;
        Idref "idref" 1..=2, [Value Document] -> Any Node;
        Path "path" 0..=1, [Document] -> Optional String;
        GenerateId "generate-id" 0..=1, [Document] -> One String;
        HasChildren "has-children" 0..=1, [Content] -> One Boolean;
        Innermost "innermost" 1..=1, [Returned] -> Any Node;
        Outermost "outermost" 1..=1, [Returned] -> Any Node;
    }
    Numbers {
        Abs "abs" 1..=1, [Value] -> Optional Number;
        Ceiling "ceiling" 1..=1, [Value] -> Optional Number;
        Floor "floor" 1..=1, [Value] -> Optional Number;
        Round "round" 1..=2, [Value] -> Optional Number;
        RoundHalfToEven "round-half-to-even" 1..=2, [Value] -> Optional Number;
        Number "number" 0..=1, [Value] -> One Number;
    }
    Pattern {
        Matches "matches" 2..=3, [Value] -> One Boolean;
        Replace "replace" 3..=4, [Value] -> One String;
        Tokenize "tokenize" 1..=3, [Value] -> Any String;
        AnalyzeString "analyze-string" 2..=3, [Value] -> One Node;
    }
    Sequences {
        Data "data" 0..=1, [Value] -> Any Atomic;
        Head "head" 1..=1, [Returned] -> Optional Item;
        Tail "tail" 1..=1, [Returned] -> Any Item;
        True "true" 0..=0, [Value] -> One Boolean;
        False "false" 0..=0, [Value] -> One Boolean;
        Not "not" 1..=1, [Identity] -> One Boolean;
        Boolean "boolean" 1..=1, [Identity] -> One Boolean;
        IndexOf "index-of" 2..=3, [Value] -> Any Number;
        Empty "empty" 1..=1, [Identity] -> One Boolean;
        Exists "exists" 1..=1, [Identity] -> One Boolean;
        DistinctValues "distinct-values" 1..=2, [Value] -> Any Atomic;
        InsertBefore "insert-before" 3..=3, [Returned Value Returned] -> Any Item;
        Remove "remove" 2..=2, [Returned Value] -> Any Item;
        Reverse "reverse" 1..=1, [Returned] -> Any Item;
        Subsequence "subsequence" 2..=3, [Returned Value] -> Any Item;
        Unordered "unordered" 1..=1, [Returned] -> Any Item;
        ZeroOrOne "zero-or-one" 1..=1, [Returned] -> Optional Item;
        OneOrMore "one-or-more" 1..=1, [Returned] -> Any Item;
        ExactlyOne "exactly-one" 1..=1, [Returned] -> One Item;
        DeepEqual "deep-equal" 2..=3, [Content Content Value] -> One Boolean;
    }
    Strings {
        String "string" 0..=1, [Value] -> One String;
        CodepointsToString "codepoints-to-string" 1..=1, [Value] -> One String;
        StringToCodepoints "string-to-codepoints" 1..=1, [Value] -> Any Number;
        Compare "compare" 2..=3, [Value] -> Optional Number;
        CodepointEqual "codepoint-equal" 2..=2, [Value] -> Optional Boolean;
        Concat "concat" 2..=usize::MAX, [Value] -> One String;
        StringJoin "string-join" 1..=2, [Value] -> One String;
        Substring "substring" 2..=3, [Value] -> One String;
        StringLength "string-length" 0..=1, [Value] -> One Number;
        NormalizeSpace "normalize-space" 0..=1, [Value] -> One String;
        NormalizeUnicode "normalize-unicode" 1..=2, [Value] -> One String;
        UpperCase "upper-case" 1..=1, [Value] -> One String;
        LowerCase "lower-case" 1..=1, [Value] -> One String;
        Translate "translate" 3..=3, [Value] -> One String;
        Contains "contains" 2..=3, [Value] -> One Boolean;
        StartsWith "starts-with" 2..=3, [Value] -> One Boolean;
        EndsWith "ends-with" 2..=3, [Value] -> One Boolean;
        SubstringBefore "substring-before" 2..=3, [Value] -> One String;
        SubstringAfter "substring-after" 2..=3, [Value] -> One String;
    }
    Collations {
        ContainsToken "contains-token" 2..=3, [Value] -> One Boolean;
        CollationKey "collation-key" 1..=2, [Value] -> One Other;
    }
    Uris {
        EncodeForUri "encode-for-uri" 1..=1, [Value] -> One String;
        IriToUri "iri-to-uri" 1..=1, [Value] -> One String;
        EscapeHtmlUri "escape-html-uri" 1..=1, [Value] -> One String;
        ResolveUri "resolve-uri" 1..=2, [Value] -> Optional String;
        DefaultCollation "default-collation" 0..=0, [Value] -> One String;
        StaticBaseUri "static-base-uri" 0..=0, [Value] -> Optional String;
    }
}
