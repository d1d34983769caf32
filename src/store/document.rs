//! A JSON file with a version, replaced whole or not at all.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Code, Error,
    input::{MAX_FILE, decode_text, read_bounded},
};

/// The format of every stored file. A release that changes one raises this, and still reads the old.
const VERSION: u64 = 1;

#[derive(Serialize)]
struct Versioned<'a, T> {
    version: u64,
    #[serde(flatten)]
    content: &'a T,
}

#[derive(Deserialize)]
struct Header {
    version: std::num::NonZeroU64,
}

/// Why a file was not read.
#[derive(Debug)]
pub enum Unread {
    /// It is not what was written, for this reason.
    Damaged(String),
    /// It may well be good, so it must be left alone.
    Refused(Error),
}

/// Whether a file must survive a power cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// It is on the disk when the write returns.
    Synced,
    /// It describes this boot only.
    Volatile,
}

/// Reads a file; `None` if there is none.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Unread> {
    let refused =
        |why: String| Unread::Refused(Error::new(Code::Storage, format!("{}: {why}", path.display())));
    let text = match read_bounded(path) {
        Ok(bytes) => decode_text(&bytes),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
            return Err(Unread::Damaged(error.to_string()));
        }
        Err(error) => return Err(refused(error.to_string())),
    };
    let damaged = |error: serde_json::Error| Unread::Damaged(error.to_string());
    match serde_json::from_str::<Header>(&text).map_err(damaged)?.version.get() {
        VERSION => serde_json::from_str(&text).map_err(damaged),
        newer => Err(refused(format!(
            "it has format version {newer}, and this pnpd knows only version {VERSION}; upgrade pnpd, or move the file away"
        ))),
    }
}

/// Replaces a file. A kill or a full disk at any point leaves the old one or the new.
pub fn write<T: Serialize>(path: &Path, content: &T, durability: Durability) -> Result<(), Error> {
    let draft = path.with_extension("json.new");
    replace(path, &draft, &Versioned { version: VERSION, content }, durability).map_err(|error| {
        // It may never have been made.
        let _ = fs::remove_file(&draft);
        Error::new(Code::Storage, format!("cannot write {}: {error}", path.display()))
    })
}

fn replace(path: &Path, draft: &Path, content: &impl Serialize, durability: Durability) -> io::Result<()> {
    let text = serde_json::to_string_pretty(content)? + "\n";
    if text.len() as u64 > MAX_FILE {
        return Err(io::Error::other("it would be larger than the limit of 1 MiB"));
    }
    let directories = || path.ancestors().skip(1).filter(|directory| !directory.as_os_str().is_empty());
    let missing = directories().take_while(|directory| !directory.exists()).count();
    directories().take(1).try_for_each(fs::create_dir_all)?;
    let mut file = File::create(draft)?;
    file.write_all(text.as_bytes())?;
    if durability == Durability::Volatile {
        return fs::rename(draft, path);
    }
    file.sync_all()?;
    fs::rename(draft, path)?;
    // A name is safe once the directory that holds it is.
    directories().take(missing + 1).try_for_each(|directory| File::open(directory)?.sync_all())
}

/// Moves a damaged file to a name that nothing has yet, and returns that name.
pub fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let mut names = (1..1000).map(|number| path.with_extension(format!("json.damaged-{number}")));
    let free = names.find(|name| !name.exists()).ok_or(io::ErrorKind::AlreadyExists)?;
    fs::rename(path, &free)?;
    Ok(free)
}
