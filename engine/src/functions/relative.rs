//! Resolves relative URIs.

use oxiri::{Iri, IriRef};

/// `None` unless the base is absolute and both are valid. Spaces pass, as they do in `xs:anyURI`.
pub(crate) fn resolve_uri(relative: &str, base: &str) -> Option<String> {
    Iri::parse(base.replace(' ', "%20")).ok()?;
    IriRef::parse(relative.replace(' ', "%20")).ok()?;
    Some(
        Iri::parse_unchecked(base)
            .resolve_unchecked(&IriRef::parse_unchecked(relative))
            .into_inner(),
    )
}
