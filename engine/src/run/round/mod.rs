//! A round: the joins decide the labels so far, and each record that is complete is evaluated.

mod context;
mod fields;
mod folds;
mod pipeline;
mod plain_fields;
mod plain_map;
mod record;
mod residual;
mod stream;
mod texts;
mod tuple_rows;

pub(super) use pipeline::Pipeline;
pub(super) use record::Round;
