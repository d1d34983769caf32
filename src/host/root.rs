//! The directory that every path is under: `/`, except in tests.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{input::read_bounded, order::Order, resource::parse_number};

/// Where `proc`, `sys`, `dev`, `etc`, `run` and `var` are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Root(PathBuf);

impl Root {
    /// Everything under `directory`.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self(directory.into())
    }

    /// The machine's own files.
    pub fn real() -> Self {
        Self::new("/")
    }

    /// Whether these are the machine's own files.
    pub fn is_real(&self) -> bool {
        fs::canonicalize(&self.0).is_ok_and(|path| path == Path::new("/"))
    }

    /// The place of a path such as `proc/ioports`.
    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.0.join(relative)
    }

    /// The text of a kernel file, without its last line end; `None` if the machine lacks it.
    pub fn text(&self, relative: impl AsRef<Path>) -> Option<String> {
        let bytes = read_bounded(&self.path(relative)).ok()?;
        Some(String::from_utf8_lossy(&bytes).trim_end().to_owned())
    }

    /// Where a link points. Copies of sysfs often have a file with that text in place of the link.
    pub fn link(&self, relative: impl AsRef<Path>) -> Option<PathBuf> {
        fs::read_link(self.path(&relative)).ok().or_else(|| self.text(relative).map(PathBuf::from))
    }

    /// The driver that is bound to the device with this sysfs directory.
    pub(super) fn driver(&self, device: &Path) -> Option<String> {
        Some(super::clean_name(&self.link(device.join("driver"))?.file_name()?.to_string_lossy()))
    }

    /// The number in a kernel file, which is decimal or starts with `0x`.
    pub(super) fn number(&self, relative: impl AsRef<Path>) -> Option<u64> {
        parse_number(&self.text(relative)?).ok()
    }

    /// The names in a directory, sorted; none if the machine lacks it.
    pub fn names(&self, relative: impl AsRef<Path>) -> Vec<String> {
        let entries = fs::read_dir(self.path(relative)).into_iter().flatten().flatten();
        let mut names: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.order_by(Clone::clone);
        names
    }
}
