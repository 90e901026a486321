//! The W3C error codes.

macro_rules! codes {
    ($($code:ident)*) => {
        /// An error code of the XQuery, Functions and Operators, or Serialization recommendation.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(clippy::upper_case_acronyms)]
        pub(crate) enum Code { $($code),* }

        impl Code {
            pub(crate) fn as_str(self) -> &'static str {
                match self { $(Code::$code => stringify!($code)),* }
            }
        }
    };
}

codes! {
    XPST0003 XPTY0004 XPDY0002 FORG0001 FORG0006
}
