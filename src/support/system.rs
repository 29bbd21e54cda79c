//! All that differs between Unix and Windows.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::path::Path;

use same_file::Handle;

#[cfg(unix)]
mod platform {
    use super::*;

    pub const HARMLESS_SIGNALS: &[c_int] = &[signal_hook::consts::SIGXFSZ];

    pub fn is_device_name(_: &Path) -> bool {
        false
    }

    pub fn lists_descriptors(folder: &Path) -> bool {
        folder.canonicalize().is_ok_and(|folder| folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
    }

    /// The lock binds only those who ask for it. A file system without locks lets everyone have it.
    pub fn open_for_one_writer(path: &Path) -> io::Result<Option<File>> {
        let file = File::options().create(true).truncate(false).write(true).open(path)?;
        Ok((!matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock))).then_some(file))
    }
}

#[cfg(windows)]
mod platform {
    use std::os::windows::fs::OpenOptionsExt;

    use super::*;

    pub const HARMLESS_SIGNALS: &[c_int] = &[];

    pub fn is_device_name(path: &Path) -> bool {
        std::path::absolute(path).is_ok_and(|path| path.to_string_lossy().starts_with(r"\\.\"))
    }

    pub fn lists_descriptors(_: &Path) -> bool {
        false
    }

    /// A lock would keep readers out too, even in this process. So the file is shared for all but writing.
    pub fn open_for_one_writer(path: &Path) -> io::Result<Option<File>> {
        const FILE_SHARE_READ_AND_DELETE: u32 = 0x1 | 0x4;
        const ERROR_SHARING_VIOLATION: i32 = 32;
        let mut options = File::options();
        match options.create(true).truncate(false).write(true).share_mode(FILE_SHARE_READ_AND_DELETE).open(path) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Ok(None),
            opened => opened.map(Some),
        }
    }
}

/// Those that should not end the process: a limit on a file's size should read as a full disk.
pub const HARMLESS_SIGNALS: &[c_int] = platform::HARMLESS_SIGNALS;

/// Whether the path leads to something that can only be written to, such as a terminal, a pipe or `NUL`.
pub(super) fn is_stream(path: &Path) -> bool {
    platform::is_device_name(path)
        || (path.exists() && !path.is_file())
        || path.parent().is_some_and(platform::lists_descriptors)
}

/// Makes the file if need be. Nothing, if another process has opened it like this.
pub(crate) fn open_for_one_writer(path: &Path) -> io::Result<Option<File>> {
    platform::open_for_one_writer(path)
}

/// Equal for the same plain file, by whatever path or link.
#[derive(PartialEq, Eq)]
pub(crate) struct Identity(Handle);

impl Identity {
    /// `-` is standard input.
    pub fn of_path(path: &Path) -> Option<Self> {
        // Opening a pipe would wait for its writer.
        let handle =
            if path == Path::new("-") { Handle::stdin() } else { Handle::from_path(path.is_file().then_some(path)?) };
        handle.ok().map(Self)
    }

    pub fn of_file(file: &File) -> Option<Self> {
        file.try_clone().and_then(Handle::from_file).ok().map(Self)
    }
}
