//! The lock that makes one pnpd the owner of the bus. The cards have none, and two users corrupt each other.

use std::{
    fs::{self, File, TryLockError},
    os::unix::fs::OpenOptionsExt,
    path::Path,
};

use crate::{Code, Error, host::Root};

const LOCK_FILE: &str = "run/pnpd/lock";

/// Held until it is dropped, or the process ends.
#[derive(Debug)]
pub struct Lock {
    _file: File,
}

impl Lock {
    /// Becomes the one pnpd under `root`.
    pub fn take(root: &Root) -> Result<Self, Error> {
        let path = root.path(LOCK_FILE);
        let open = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            // Whoever can open the file can lock it, and so keep the daemon from starting.
            File::options().create(true).append(true).mode(0o600).open(&path)
        };
        let file = open().map_err(|error| refusal(&path, TryLockError::Error(error)))?;
        file.try_lock().map_err(|error| refusal(&path, error))?;
        Ok(Self { _file: file })
    }

    /// Makes sure that the installed pnpd is not running, and keeps it from starting meanwhile.
    pub fn exclude_installed() -> Result<Option<Self>, Error> {
        let path = Root::real().path(LOCK_FILE);
        let Ok(file) = File::open(&path) else { return Ok(None) };
        file.try_lock_shared().map_err(|error| refusal(&path, error))?;
        Ok(Some(Self { _file: file }))
    }
}

fn refusal(path: &Path, error: TryLockError) -> Error {
    let path = path.display();
    match error {
        TryLockError::WouldBlock => Error::new(
            Code::BusOwned,
            format!(
                "another pnpd is running, and holds the lock {path}; use it through pnpctl, or stop it first"
            ),
        ),
        TryLockError::Error(error) => Error::new(
            Code::Storage,
            format!("cannot take the lock {path}: {error}; run as root, or try --simulate"),
        ),
    }
}
