//! The function library, a file per family.
