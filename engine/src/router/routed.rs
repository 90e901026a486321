//! The outcome of routing one message.

use super::SubscriptionId;
use crate::error::Error;

/// Where one message goes.
#[derive(Clone, Debug, Default)]
pub struct Routed {
    pub(super) matched: Vec<SubscriptionId>,
    pub(super) failed: Vec<(SubscriptionId, Error)>,
}

impl Routed {
    /// The subscriptions that it matches, in the order in which they were made.
    pub fn matched(&self) -> &[SubscriptionId] {
        &self.matched
    }

    /// The subscriptions whose queries failed on it, which affects no other.
    pub fn failed(&self) -> &[(SubscriptionId, Error)] {
        &self.failed
    }
}
