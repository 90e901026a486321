//! `try` and `catch`.

use super::{Evaluator, Focus};
use crate::error::{Error, Result};
use crate::plan::algebra::{Catch, Expr};
use crate::xdm::{Atomic, QName, Sequence, uri};

impl Evaluator<'_> {
    pub(super) fn try_catch(
        &mut self,
        body: &Expr,
        catches: &[Catch],
        focus: Option<&Focus>,
    ) -> Result<Sequence> {
        let error = match self.eval(body, focus) {
            Err(error) if error.is_catchable() => error,
            other => return other,
        };
        let standard = || QName::new("err", error.code().unwrap_or_default(), uri::ERRORS);
        let name = error.raised::<QName>().cloned().unwrap_or_else(standard);
        let Some(catch) = catches
            .iter()
            .find(|it| it.names.iter().any(|test| name.passes(test)))
        else {
            return Err(error);
        };
        for (var, value) in catch.vars.into_iter().zip(self.details(&error, name)) {
            self.state.bind(var, value);
        }
        self.eval(&catch.body, focus)
    }

    /// For each of [`Catch::VARIABLES`].
    fn details(&self, error: &Error, name: QName) -> [Sequence; 7] {
        let (message, span) = error.origin();
        let (module, position) = span.and_then(|it| self.program.locate(it.start)).unzip();
        let module = module.flatten().or(self.program.base_uri.as_ref());
        [
            Sequence::one(Atomic::QName(name.into())),
            Sequence::one(Atomic::string(message)),
            error
                .raised::<QName>()
                .map_or_else(Sequence::new, |_| self.state.cx.error_value.take()),
            module.cloned().map(Atomic::String).into(),
            position.map(|it| Atomic::Integer(it.line as i64)).into(),
            position.map(|it| Atomic::Integer(it.column as i64)).into(),
            Sequence::new(),
        ]
    }
}
