//! What the methods `html` and `xhtml` know of HTML's elements and attributes.

const VOID: &str = "area base br col embed hr img input link meta param";
const VOID_BEFORE_5: &str = "basefont frame isindex";
const VOID_SINCE_5: &str = "keygen source track wbr";
const INLINE: &str = "a abbr acronym applet audio b basefont bdi bdo big br button canvas cite code data datalist del dfn em embed \
    font i iframe img input ins kbd keygen label map mark math meter noscript object output progress q ruby s samp script \
    select small span strike strong sub sup svg textarea time tt u var video wbr";
const FORMATTED: &str = "pre script style title textarea";
const RAW: &str = "script style";
const BOOLEAN: &str = "checked compact declare defer disabled ismap multiple nohref noresize noshade nowrap readonly selected";
const URIS: &str = "action archive background cite classid codebase data datasrc for formaction href icon longdesc manifest \
    poster profile src usemap";

pub(super) const XHTML: &str = "http://www.w3.org/1999/xhtml";
/// HTML 5 has their elements without prefixes.
pub(super) const UNPREFIXED: [&str; 3] = [
    XHTML,
    "http://www.w3.org/2000/svg",
    "http://www.w3.org/1998/Math/MathML",
];

fn has(list: &str, name: &str) -> bool {
    list.split(' ').any(|it| it.eq_ignore_ascii_case(name))
}

pub(super) fn is_void(element: &str, is_html_5: bool) -> bool {
    has(VOID, element)
        || has(
            if is_html_5 {
                VOID_SINCE_5
            } else {
                VOID_BEFORE_5
            },
            element,
        )
}

pub(super) fn is_inline(element: &str) -> bool {
    has(INLINE, element)
}

/// Whether white space in it matters.
pub(super) fn is_formatted(element: &str) -> bool {
    has(FORMATTED, element)
}

/// Whether its content has no references.
pub(super) fn is_raw(element: &str) -> bool {
    has(RAW, element)
}

pub(super) fn is_boolean(attribute: &str) -> bool {
    has(BOOLEAN, attribute)
}

pub(super) fn is_uri(element: &str, attribute: &str) -> bool {
    has(URIS, attribute) || has("a", element) && has("name", attribute)
}
