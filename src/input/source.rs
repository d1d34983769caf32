//! A text file in whatever encoding, and errors that point into it.

use std::{
    fs::File,
    io::{self, Read},
    ops::Range,
    path::Path,
};

use serde::de::DeserializeOwned;

use super::toml_reader;
use crate::{Code, Error, resource::printable};

/// The largest file that is read.
pub const MAX_FILE: u64 = 1 << 20;
const EXCERPT_WIDTH: usize = 76;

/// Reads a whole file, and refuses one past [`MAX_FILE`] without reading on.
pub fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "larger than the limit of 1 MiB"));
    }
    Ok(bytes)
}

/// Decodes UTF-8, UTF-16 or Latin-1, with or without a BOM, and makes every line end a line feed.
pub fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes),
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from)))
            .collect(),
    };
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

/// Decoded text, and the name under which errors cite it.
#[derive(Clone, Debug)]
pub struct Source {
    /// Usually the path.
    pub name: String,
    /// The content.
    pub text: String,
}

impl Source {
    /// Text that is already in memory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// Reads and decodes a file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let bytes = read_bounded(path).map_err(|error| {
            Error::new(Code::InvalidConfig, format!("cannot read {}: {error}", path.display()))
        })?;
        Ok(Self::new(path.display().to_string(), decode_text(&bytes)))
    }

    /// Like [`read`](Self::read), but a file that does not exist is `None`.
    pub fn read_optional(path: &Path) -> Result<Option<Self>, Error> {
        if matches!(path.try_exists(), Ok(false)) { Ok(None) } else { Self::read(path).map(Some) }
    }

    /// The line and the column of a byte offset, both from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = self.text.get(..offset).unwrap_or(&self.text);
        let line_so_far = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line_so_far.chars().count() + 1)
    }

    /// `pnpd.toml line 3`.
    pub fn cite(&self, offset: usize) -> String {
        let file = self.name.rsplit('/').next().unwrap_or_default();
        format!("{} line {}", printable(file), self.position(offset).0)
    }

    /// An error with the file, line and column, and the line itself with the place marked.
    pub fn error_at(&self, span: Range<usize>, message: impl std::fmt::Display) -> Error {
        let (line, column) = self.position(span.start);
        let skipped = column.saturating_sub(EXCERPT_WIDTH - 20);
        let content = self.text.lines().nth(line - 1).unwrap_or_default();
        let excerpt: String = content.chars().skip(skipped).take(EXCERPT_WIDTH).collect();
        let indent = column - 1 - skipped;
        let marks = "^".repeat(span.len().min(excerpt.chars().count().saturating_sub(indent)).max(1));
        let place = format!("{}:{line}:{column}", self.name);
        Error::new(
            Code::InvalidConfig,
            format!("{place}: {message}\n    {excerpt}\n    {:indent$}{marks}", ""),
        )
    }

    /// Reads the text as TOML.
    pub fn toml<T: DeserializeOwned>(&self) -> Result<T, Error> {
        toml_reader::read(&self.with_lower_case_hex_prefixes()).map_err(|mistake| {
            let (message, span) = *mistake.0;
            self.error_at(span.unwrap_or_default(), message.trim_end())
        })
    }

    /// TOML knows `0x220` but not `0X220`. The length stays the same, and so does every position.
    fn with_lower_case_hex_prefixes(&self) -> String {
        let mut text = self.text.clone();
        for start in toml_parser::Source::new(&self.text).lex().map(|token| token.span().start()) {
            if text.get(start..start + 2) == Some("0X") {
                text.replace_range(start..start + 2, "0x");
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_the_same() {
        let clean = "# Müller\nirq = 5\n";
        let dos = clean.replace('\n', "\r\n");
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        for bytes in [
            format!("\u{feff}{dos}\u{1a}").into_bytes(),
            dos.chars().map(|c| u8::try_from(c).unwrap()).collect(),
            utf16(&format!("\u{feff}{dos}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{dos}"), u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            clean.replace('\n', "\r").into_bytes(),
        ] {
            assert_eq!(decode_text(&bytes), clean);
        }
    }

    #[test]
    fn an_error_marks_its_place_and_prints_no_escapes() {
        let error = Source::new("a.toml", "one\nx = ä\u{1b}[2J\n").error_at(8..10, "no");
        assert_eq!(error.message(), "a.toml:2:5: no\n    x = ä?[2J\n        ^^");
    }

    #[test]
    fn an_endless_file_is_refused() {
        assert!(Source::read(Path::new("/dev/zero")).unwrap_err().message().contains("limit of 1 MiB"));
    }
}
