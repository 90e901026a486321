//! The built-in atomic types and their hierarchy.

use std::fmt;

macro_rules! types {
    ($($variant:ident $name:literal < $base:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum AtomicType { $($variant),* }

        impl AtomicType {
            /// In the order of their discriminants.
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The type with this local name in the schema namespace.
            pub(crate) fn named(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            fn base(self) -> Self {
                match self { $(Self::$variant => Self::$base),* }
            }
        }
    };
}

types! {
    Any "anyAtomicType" < Any,
    Untyped "untypedAtomic" < Any,
    String "string" < Any,
    NormalizedString "normalizedString" < String,
    Token "token" < NormalizedString,
    Language "language" < Token,
    NmToken "NMTOKEN" < Token,
    Name "Name" < Token,
    NcName "NCName" < Name,
    Id "ID" < NcName,
    IdRef "IDREF" < NcName,
    Entity "ENTITY" < NcName,
    Boolean "boolean" < Any,
    Decimal "decimal" < Any,
    Integer "integer" < Decimal,
    NonPositiveInteger "nonPositiveInteger" < Integer,
    NegativeInteger "negativeInteger" < NonPositiveInteger,
    Long "long" < Integer,
    Int "int" < Long,
    Short "short" < Int,
    Byte "byte" < Short,
    NonNegativeInteger "nonNegativeInteger" < Integer,
    PositiveInteger "positiveInteger" < NonNegativeInteger,
    UnsignedLong "unsignedLong" < NonNegativeInteger,
    UnsignedInt "unsignedInt" < UnsignedLong,
    UnsignedShort "unsignedShort" < UnsignedInt,
    UnsignedByte "unsignedByte" < UnsignedShort,
    Double "double" < Any,
    Float "float" < Any,
    Duration "duration" < Any,
    YearMonthDuration "yearMonthDuration" < Duration,
    DayTimeDuration "dayTimeDuration" < Duration,
    DateTime "dateTime" < Any,
    Date "date" < Any,
    Time "time" < Any,
    GYearMonth "gYearMonth" < Any,
    GYear "gYear" < Any,
    GMonthDay "gMonthDay" < Any,
    GMonth "gMonth" < Any,
    GDay "gDay" < Any,
    HexBinary "hexBinary" < Any,
    Base64Binary "base64Binary" < Any,
    AnyUri "anyURI" < Any,
    QName "QName" < Any,
    Notation "NOTATION" < Any,
    Numeric "numeric" < Any,
    Error "error" < Any,
}

impl AtomicType {
    /// Whether this is `other` or derives from it.
    pub(crate) fn is_a(mut self, other: Self) -> bool {
        match (self, other) {
            (Self::Error, _) | (_, Self::Any) => return true,
            (_, Self::Numeric) => return self.is_numeric(),
            _ => {}
        }
        while self != other && self != Self::Any {
            self = self.base();
        }
        self == other
    }

    /// The ancestor just below `xs:anyAtomicType`.
    pub(crate) fn primitive(mut self) -> Self {
        while self.base() != Self::Any {
            self = self.base();
        }
        self
    }

    pub(crate) fn is_date_time(self) -> bool {
        use AtomicType::*;
        matches!(
            self,
            DateTime | Date | Time | GYearMonth | GYear | GMonthDay | GMonth | GDay
        )
    }

    pub(crate) fn is_numeric(self) -> bool {
        use AtomicType::*;
        matches!(self.primitive(), Decimal | Double | Float | Numeric)
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.name())
    }
}
