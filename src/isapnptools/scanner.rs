//! The words of an `isapnp.conf`. Case does not count, and a keyword needs no space after it.

use crate::{
    Error,
    input::Source,
    resource::{parse_c_number, parse_number},
};

const LONGEST_QUOTE: usize = 24;

/// Reads a number as isapnp does, so that a leading zero means octal; and `220h` too.
pub fn parse_value(text: &str) -> Result<u64, String> {
    let read = if text.ends_with(['h', 'H']) { parse_number } else { parse_c_number };
    read(text)
}

/// The length of the letters and digits that `text` starts with.
pub fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len())
}

pub struct Scanner<'a> {
    source: &'a Source,
    rest: &'a str,
    /// The line that it has come to, from 1.
    pub line: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, rest: &source.text, line: 1 }
    }

    pub fn offset(&self) -> usize {
        self.source.text.len() - self.rest.len()
    }

    /// Takes the characters up to the first that `ends` accepts.
    pub fn take_until(&mut self, ends: impl FnMut(char) -> bool) -> &'a str {
        self.take(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        taken
    }

    /// Passes over white space and comments, and shows what comes then.
    pub fn peek(&mut self) -> Option<char> {
        loop {
            self.take_until(|c| !c.is_whitespace() && c != '\u{feff}');
            if !self.rest.starts_with('#') {
                return self.rest.chars().next();
            }
            self.take_until(|c| c == '\n');
        }
    }

    /// Takes `word` if it comes at once.
    pub fn accept_here(&mut self, word: &str) -> bool {
        let found = self.rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.take(if found { word.len() } else { 0 });
        found
    }

    /// Takes the first of these words that comes next, and says which it was.
    pub fn accept(&mut self, words: &[&str]) -> Option<usize> {
        self.peek();
        words.iter().position(|word| self.accept_here(word))
    }

    /// Like [`accept`](Self::accept), where nothing else may come.
    pub fn expect(&mut self, words: &[&str]) -> Result<usize, Error> {
        self.accept(words).ok_or_else(|| self.unexpected(&alternatives(words)))
    }

    /// A number that comes at once, and its spelling.
    pub fn number(&mut self) -> Result<(u64, &'a str), Error> {
        if !self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(self.unexpected("a number"));
        }
        let (start, text) = (self.offset(), self.take(word_length(self.rest)));
        let why = || format!("`{text:.LONGEST_QUOTE$}` is not a number; write 0x220, 544 or the octal 01040");
        Ok((parse_value(text).map_err(|_| self.error_since(start, why()))?, text))
    }

    /// Text in double quotes. With `escapes`, `\"` does not end it.
    pub fn string(&mut self, escapes: bool) -> Result<&'a str, Error> {
        self.expect(&["\""])?;
        let (start, mut escaped) = (self.offset() - 1, false);
        let text = self.take_until(|c| {
            let ends = c == '"' && !escaped;
            escaped = escapes && c == '\\' && !escaped;
            ends
        });
        match self.accept_here("\"") {
            true => Ok(text),
            false => Err(self.error_since(start, "this string is never closed")),
        }
    }

    /// An error about what was taken from `start` on.
    pub fn error_since(&self, start: usize, message: impl std::fmt::Display) -> Error {
        self.source.error_at(start..self.offset(), message)
    }

    /// An error about what comes next.
    pub fn unexpected(&self, expected: &str) -> Error {
        let first = self.rest.chars().next();
        let length = word_length(self.rest).max(first.map_or(0, char::len_utf8));
        let found = match first {
            None => "the end of the file".into(),
            Some(c) if c.is_whitespace() => "white space".into(),
            Some(_) => format!("`{:.LONGEST_QUOTE$}`", &self.rest[..length]),
        };
        let start = self.offset();
        self.source.error_at(start..start + length, format!("expected {expected}, found {found}"))
    }
}

/// `` `A`, `B` or `C` ``.
pub fn alternatives(words: &[&str]) -> String {
    match words {
        [] => "`)`".into(),
        [only] => format!("`{only}`"),
        [others @ .., last] => format!("`{}` or `{last}`", others.join("`, `")),
    }
}
