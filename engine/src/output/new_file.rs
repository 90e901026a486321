//! A file that appears whole or not at all, and replaces none.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

pub(super) enum NewFile {
    /// It has no name until it is whole, so no signal can leave it behind.
    #[cfg(target_os = "linux")]
    Unnamed(File),
    /// Where the system has no such files.
    Hidden(NamedTempFile),
}

impl NewFile {
    pub(super) fn create_in(folder: &Path) -> io::Result<NewFile> {
        #[cfg(target_os = "linux")]
        if Path::new("/proc/self/fd").exists() {
            use rustix::fs::{Mode, OFlags, open};
            let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
            if let Ok(file) = open(folder, flags, Mode::from_raw_mode(0o666)) {
                return Ok(NewFile::Unnamed(file.into()));
            }
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        builder
            .prefix(".part-")
            .tempfile_in(folder)
            .map(NewFile::Hidden)
    }

    /// Fails if the name is taken.
    pub(super) fn persist(self, path: &Path) -> io::Result<()> {
        match self {
            #[cfg(target_os = "linux")]
            NewFile::Unnamed(file) => {
                use rustix::fs::{AtFlags, CWD, linkat};
                let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
                Ok(linkat(CWD, own, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
            }
            NewFile::Hidden(file) => file
                .persist_noclobber(path)
                .map(drop)
                .map_err(|error| error.error),
        }
    }

    fn file(&mut self) -> &mut File {
        match self {
            #[cfg(target_os = "linux")]
            NewFile::Unnamed(file) => file,
            NewFile::Hidden(file) => file.as_file_mut(),
        }
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn has_no_name_until_it_is_whole() {
        let folder = tempfile::tempdir().unwrap();
        let mut file = NewFile::create_in(folder.path()).unwrap();
        file.write_all(b"whole").unwrap();
        let is_hidden = matches!(file, NewFile::Hidden(_));
        assert_eq!(
            folder.path().read_dir().unwrap().count(),
            usize::from(is_hidden)
        );
        let path = folder.path().join("part");
        file.persist(&path).unwrap();
        assert!(
            NewFile::create_in(folder.path())
                .unwrap()
                .persist(&path)
                .is_err()
        );
        assert_eq!(
            (
                folder.path().read_dir().unwrap().count(),
                std::fs::read(path).unwrap()
            ),
            (1, b"whole".into())
        );
    }
}
