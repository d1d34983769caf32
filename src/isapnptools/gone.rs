//! `isapnp.gone`: one reservation to a line, such as `IO 0x3f8,8` or `IRQ 4`.

use super::scanner::{parse_value, word_length};
use crate::{
    Error,
    input::Source,
    resource::{Kind, Span},
};

/// The most reservations in a file.
const MAX_LINES: usize = 1024;
/// After this many bad lines it is some other kind of file.
const MAX_MISTAKES: usize = 32;
const DEFAULT_PORTS: u64 = 8;

/// One line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reservation {
    /// From 1.
    pub line: usize,
    /// What kind of thing is reserved.
    pub kind: Kind,
    /// Which of them.
    pub span: Span,
    /// What follows the entry. isapnp ignored it.
    pub rest: String,
}

/// What a file holds.
#[derive(Clone, Debug, Default)]
pub struct Gone {
    /// The lines that could be read.
    pub reservations: Vec<Reservation>,
    /// What is wrong with the first of the others.
    pub mistakes: Vec<Error>,
}

impl Gone {
    /// Reads on after a bad line, as isapnp did. Fails only past the limit on reservations.
    pub fn parse(source: &Source) -> Result<Self, Error> {
        let (mut gone, mut end) = (Self::default(), 0);
        for (line, text) in (1..).zip(source.text.split_inclusive('\n')) {
            end += text.len();
            let mut rest = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
            if rest.is_empty() || rest.starts_with('#') {
                continue;
            }
            let entry = read_entry(&mut rest);
            let place = end - rest.len()..end - rest.len() + word_length(rest);
            match entry {
                Ok(_) if gone.reservations.len() == MAX_LINES => {
                    return Err(source.error_at(place, format!("more than {MAX_LINES} reservations")));
                }
                Ok((kind, span)) => {
                    gone.reservations.push(Reservation { line, kind, span, rest: rest.trim().into() });
                }
                Err(why) if gone.mistakes.len() < MAX_MISTAKES => {
                    gone.mistakes.push(source.error_at(place, why));
                }
                Err(_) => {}
            }
        }
        Ok(gone)
    }
}

/// Leaves `rest` after the entry, or at the mistake.
fn read_entry(rest: &mut &str) -> Result<(Kind, Span), String> {
    let (keyword, after) = rest.split_at(word_length(rest));
    let kind = Kind::ALL.into_iter().find(|kind| keyword.eq_ignore_ascii_case(kind.as_str()));
    let kind = kind.ok_or("expected `IO`, `IRQ`, `DMA` or `MEM`")?;
    *rest = skip_blanks(after);
    let (values, first) = (*rest, read_number(rest)?);
    let size = match (kind, rest.strip_prefix(',')) {
        (Kind::Irq | Kind::Dma, _) => 1,
        (_, Some(size)) => {
            *rest = skip_blanks(size);
            read_number(rest)?
        }
        (Kind::Io, None) => DEFAULT_PORTS,
        (Kind::Mem, None) => return Err("memory needs a size, as in `MEM 0xd0000,0x4000`".into()),
    };
    let span = Span::with_length(first, size).ok_or(format!("{size} is not a usable size"));
    span.and_then(|span| kind.checked(span)).map(|span| (kind, span)).inspect_err(|_| *rest = values)
}

fn read_number(rest: &mut &str) -> Result<u64, String> {
    let (digits, after) = rest.split_at(word_length(rest));
    let value = parse_value(digits).map_err(|_| "expected a number, such as 7 or 0x220")?;
    *rest = skip_blanks(after);
    Ok(value)
}

fn skip_blanks(text: &str) -> &str {
    text.trim_start_matches([' ', '\t'])
}
