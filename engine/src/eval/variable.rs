//! Reads a variable, and works out a global when it is first read.

use super::lifetime::{Lifetime, reads_default_collection};
use super::{Evaluator, Focus};
use crate::error::{Code, Error, Result};
use crate::plan::algebra::{Initializer, VarId};
use crate::plan::properties::{FocusUse, reachable};
use crate::xdm::Sequence;

impl Evaluator<'_> {
    #[inline]
    pub(super) fn variable(&mut self, var: VarId) -> Result<&Sequence> {
        if self.state.slots[var.0 as usize].stamp == 0 {
            self.initialize(var)?;
        }
        Ok(self.state.value(var))
    }

    #[cold]
    fn initialize(&mut self, var: VarId) -> Result<()> {
        let unbound = || {
            Error::dynamic(
                Code::XPDY0002,
                format!("${} has no value", self.program.var_name(var)),
            )
        };
        match &self.program.global(var).ok_or_else(unbound)?.value {
            Initializer::Given(value) => self.state.bind(var, value.clone()),
            Initializer::Expr(expr) => {
                let value = self.eval(expr, self.state.context.clone().map(Focus::on).as_ref())?;
                self.state.bind(var, value);
                if reachable(expr, self.program)
                    .iter()
                    .any(|it| !FocusUse::of(it).is_none() || reads_default_collection(it))
                {
                    self.state.slots[var.0 as usize].lifetime = Lifetime::Input;
                }
            }
        }
        Ok(())
    }
}
