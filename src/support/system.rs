//! All that differs between Unix and Windows.

use std::ffi::c_int;
use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::path::Path;

use same_file::Handle;
use tempfile::TempDir;

#[cfg(unix)]
mod platform {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};

    use super::*;

    pub const HARMLESS_SIGNALS: &[c_int] = &[signal_hook::consts::SIGXFSZ];

    pub fn is_device_name(_: &Path) -> bool {
        false
    }

    pub fn lists_descriptors(folder: &Path) -> bool {
        folder.canonicalize().is_ok_and(|folder| folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
    }

    /// Nobody else can open such a file before it has its permissions.
    pub fn creating(is_private: bool) -> OpenOptions {
        let mut options = File::options();
        options.write(true).mode(if is_private { 0o600 } else { 0o666 });
        options
    }

    pub fn copy_access(file: &File, model: &Metadata) -> io::Result<()> {
        const GROUP: u32 = 0o070;
        const OWNER_READS_AND_WRITES: u32 = 0o600;
        // What the model's group may do is not meant for another group.
        let has_group = file.metadata()?.gid() == model.gid() || fchown(file, None, Some(model.gid())).is_ok();
        let mode = model.mode() & if has_group { 0o777 } else { 0o777 & !GROUP };
        file.set_permissions(Permissions::from_mode(mode | OWNER_READS_AND_WRITES))
    }

    pub fn private_folder() -> io::Result<TempDir> {
        tempfile::Builder::new().permissions(Permissions::from_mode(0o700)).tempdir()
    }

    /// The lock binds only those who ask for it. A file system without locks lets everyone have it.
    pub fn open_for_one_writer(path: &Path, is_private: bool) -> io::Result<Option<File>> {
        let file = creating(is_private).create(true).truncate(false).open(path)?;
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

    /// A new file takes its access list from its folder.
    pub fn creating(_: bool) -> OpenOptions {
        let mut options = File::options();
        options.write(true);
        options
    }

    pub fn copy_access(_: &File, _: &Metadata) -> io::Result<()> {
        Ok(())
    }

    pub fn private_folder() -> io::Result<TempDir> {
        tempfile::tempdir()
    }

    /// A lock would keep readers out too, even in this process. So the file is shared for all but writing.
    pub fn open_for_one_writer(path: &Path, _: bool) -> io::Result<Option<File>> {
        const FILE_SHARE_READ_AND_DELETE: u32 = 0x1 | 0x4;
        const ERROR_SHARING_VIOLATION: i32 = 32;
        let mut options = File::options();
        match options.create(true).truncate(false).write(true).share_mode(FILE_SHARE_READ_AND_DELETE).open(path) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Ok(None),
            opened => opened.map(Some),
        }
    }
}

/// The signals that should not end the process: a limit on a file's size should read as a full disk.
pub const HARMLESS_SIGNALS: &[c_int] = platform::HARMLESS_SIGNALS;

/// Whether the path leads to something that can only be written to, such as a terminal, a pipe or `NUL`.
pub(super) fn is_stream(path: &Path) -> bool {
    platform::is_device_name(path)
        || (path.exists() && !path.is_file())
        || path.parent().is_some_and(platform::lists_descriptors)
}

/// Lets nobody else read the file who cannot read `model`, if that exists.
fn restrict_like(file: &File, model: &Path) {
    // Some file systems have no permissions to keep.
    let _ = model.metadata().and_then(|model| platform::copy_access(file, &model));
}

/// Makes a new file, with the access of `model` if that exists.
pub(crate) fn create_like(path: &Path, model: &Path) -> io::Result<File> {
    let file = platform::creating(model.exists()).create_new(true).open(path)?;
    restrict_like(&file, model);
    Ok(file)
}

/// Makes the file if need be, with the access of `model`. Returns `None` if another process has opened it like this.
pub(crate) fn open_for_one_writer(path: &Path, model: &Path) -> io::Result<Option<File>> {
    Ok(platform::open_for_one_writer(path, model.exists())?.inspect(|file| restrict_like(file, model)))
}

/// Makes a temporary folder that only this user can enter.
pub(crate) fn private_folder() -> io::Result<TempDir> {
    platform::private_folder()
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

    pub fn of_standard_output() -> Option<Self> {
        Handle::stdout().ok().map(Self)
    }

    pub fn of_file(file: &File) -> Option<Self> {
        file.try_clone().and_then(Handle::from_file).ok().map(Self)
    }
}
