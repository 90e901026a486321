//! Drives events through the operators and evaluates the rest of the plan.
