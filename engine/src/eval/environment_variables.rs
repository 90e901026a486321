//! The names and values that `environment-variable()` sees.

use std::fmt;
use std::sync::{Arc, LazyLock};

type Variables = Vec<(String, String)>;
type Deferred = LazyLock<Variables, Box<dyn FnOnce() -> Variables + Send>>;

/// Few queries read them, so they are listed when one first does.
#[derive(Clone, Default)]
pub(crate) struct EnvironmentVariables(Option<Arc<Deferred>>);

impl EnvironmentVariables {
    pub(crate) fn new(list: impl FnOnce() -> Variables + Send + 'static) -> Self {
        Self(Some(Arc::new(LazyLock::new(Box::new(list)))))
    }

    pub(super) fn all(&self) -> &[(String, String)] {
        self.0.as_deref().map_or(&[], |all| all.as_slice())
    }
}

/// The values may be secrets.
impl fmt::Debug for EnvironmentVariables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EnvironmentVariables")
            .finish_non_exhaustive()
    }
}
