//! What the compiler asks of a built-in function, beyond its row in the catalogue.

use super::catalog::{Family, Function, Usage};
use crate::xdm::{ItemType, QName, uri};

const PREFIXES: [(&str, &str); 3] = [
    ("math", uri::MATH),
    ("map", uri::MAP),
    ("array", uri::ARRAY),
];

impl Function {
    pub(crate) fn named(name: &QName) -> Option<Function> {
        if *name.uri == *uri::FUNCTIONS {
            return Function::written(&name.local);
        }
        let (prefix, _) = PREFIXES.iter().find(|it| *it.1 == *name.uri)?;
        Function::written(&format!("{prefix}:{}", name.local))
    }

    pub(super) fn qname(self) -> QName {
        let (prefix, local) = self.name().split_once(':').unwrap_or(("fn", self.name()));
        let bound = PREFIXES.iter().find(|it| it.0 == prefix);
        QName::new(prefix, local, bound.map_or(uri::FUNCTIONS, |it| it.1))
    }

    pub(crate) fn is_internal(self) -> bool {
        self.name().starts_with('{')
    }

    pub(crate) fn has_arity(self, arity: usize) -> bool {
        match self {
            Self::FormatDateTime | Self::FormatDate | Self::FormatTime => matches!(arity, 2 | 5),
            _ => self.arity().contains(&arity),
        }
    }

    /// The argument that names a collation, where one is given.
    pub(crate) fn collation_argument(self) -> Option<usize> {
        use Function::*;
        match self {
            DistinctValues | Min | Max | CollationKey => Some(1),
            Compare | Contains | StartsWith | EndsWith | SubstringBefore | SubstringAfter
            | IndexOf | DeepEqual | ContainsToken => Some(2),
            _ => None,
        }
    }

    /// The argument that is the context item when it is left out.
    pub(crate) fn context_argument(self) -> Option<usize> {
        use Function::*;
        match self {
            String | StringLength | NormalizeSpace | Number | BaseUri | Name | LocalName
            | NamespaceUri | Root | Data | NodeName | Nilled | DocumentUri | Path | GenerateId
            | HasChildren => Some(0),
            Lang | Id | ElementWithId | Idref => Some(1),
            _ => None,
        }
    }

    pub(crate) fn atomises(self, argument: usize) -> bool {
        match self.family() {
            Family::Syntax => self.usage(argument) == Usage::Value,
            _ => {
                self == Self::Data
                    || matches!(self.parameter(argument), Some(it) if matches!(it.item, ItemType::Atomic(_)))
            }
        }
    }

    /// Whether it may call a function item that it is given.
    pub(crate) fn calls_argument(self) -> bool {
        self.family() == Family::HigherOrder || self.takes_fallback()
    }

    /// Whether all that it may call is an option, which it gives only strings.
    pub(crate) fn takes_fallback(self) -> bool {
        matches!(self, Self::ParseJson | Self::JsonToXml | Self::JsonDoc)
    }

    pub(crate) fn makes_nodes(self) -> bool {
        use Function::*;
        matches!(
            self,
            ParseXml | ParseXmlFragment | JsonToXml | AnalyzeString | Namespace
        )
    }

    /// Whether its result is surely a map or an array.
    pub(crate) fn makes_function_item(self) -> bool {
        use Function::*;
        matches!(
            self,
            MapOf | ArrayOf | ArrayOfItems | MapMerge | MapPut | MapEntry | MapRemove
        )
    }

    /// Even if it is given none.
    pub(crate) fn may_make_function_item(self) -> bool {
        use Function::*;
        self.makes_function_item()
            || matches!(
                self,
                ParseJson | JsonDoc | MapFind | ArrayJoin | LookUpByName | RandomNumberGenerator
            )
    }

    /// Whether its first argument is a URI for the resolver.
    pub(crate) fn reads_resource(self) -> bool {
        use Function::*;
        matches!(
            self,
            Doc | DocAvailable | Collection | UriCollection | JsonDoc
        ) || matches!(
            self,
            UnparsedText | UnparsedTextLines | UnparsedTextAvailable
        )
    }

    /// Whether it needs the [`StaticContext`](super::StaticContext).
    pub(crate) fn resolves_names(self) -> bool {
        use Function::*;
        matches!(
            self,
            FormatNumber | FormatDateTime | FormatDate | FormatTime | AsName
        )
    }

    /// Whether its result is some of the items of its first argument.
    pub(crate) fn selects_from_first(self) -> bool {
        use Function::*;
        matches!(
            self,
            Remove | Reverse | Subsequence | Unordered | ZeroOrOne | OneOrMore | ExactlyOne | Sort
        )
    }
}
