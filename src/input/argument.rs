//! A file that is named on the command line, where `-` is standard input.

use std::{
    io::{self, Read},
    path::Path,
};

use super::{MAX_FILE, Source, decode_text, read_bounded};
use crate::{Code, Error};

/// The name under which errors cite the file, and its bytes.
pub fn read_argument(path: &Path) -> Result<(String, Vec<u8>), Error> {
    let (name, bytes) = match path.as_os_str() == "-" {
        true => ("standard input".into(), read_standard_input()),
        false => (path.display().to_string(), read_bounded(path)),
    };
    let bytes =
        bytes.map_err(|why| Error::new(Code::InvalidArgument, format!("cannot read {name}: {why}")))?;
    Ok((name, bytes))
}

/// The same, as text.
pub fn read_text_argument(path: &Path) -> Result<Source, Error> {
    read_argument(path).map(|(name, bytes)| Source::new(name, decode_text(&bytes)))
}

fn read_standard_input() -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match io::stdin().take(MAX_FILE + 1).read_to_end(&mut bytes)? as u64 {
        ..=MAX_FILE => Ok(bytes),
        _ => Err(io::Error::other("longer than the limit of 1 MiB")),
    }
}
