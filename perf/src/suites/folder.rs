//! Finds the data that a suite needs.

use std::io;

/// The folder that an environment variable names.
pub(super) fn folder_from(variable: &str) -> io::Result<std::path::PathBuf> {
    let folder = std::env::var_os(variable)
        .map(std::path::PathBuf::from)
        .filter(|folder| folder.is_dir());
    folder.ok_or_else(|| io::Error::other(format!("{variable} must name a folder")))
}
