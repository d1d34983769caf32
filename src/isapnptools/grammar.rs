//! From the text of an `isapnp.conf` to the list of what it does.
//!
//! As in isapnp, an index may be left out, keywords may share a pair of brackets, and the file may
//! end with brackets open. No form contains itself, so the grammar bounds the depth.

use std::ops::RangeInclusive;

use super::scanner::{Scanner, alternatives};
use crate::{
    Error,
    input::Source,
    resource::{EisaId, Kind},
};

/// The most statements in a file. Real ones have fewer than 300.
const MAX_STATEMENTS: usize = 1 << 16;
/// The bits that the registers of 24-bit memory hold.
const MEMORY_BITS: u64 = 0xff_ff00;

/// How a block names its card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CardName {
    /// `CONFIGURE CTL0042/12345`.
    Serial(EisaId, u32),
    /// `CONFIGURE CTL0042/#2`.
    Nth(EisaId, u8),
    /// `CSN 2`.
    Number(u8),
}

/// What a statement does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// `READPORT`.
    ReadPort(u16),
    /// `IGNORECRC`.
    IgnoreChecksum,
    /// `CONFIGURE` or `CSN`.
    Card(CardName),
    /// `LD`.
    Device(u8),
    /// `NAME`.
    Name(String),
    /// The index after `IO`, `MEM`, `INT` or `DMA`.
    Select(Kind, u8),
    /// `BASE`, `IRQ` or `CHANNEL`.
    Value(Kind, u32),
    /// `SIZE`.
    Size(u16),
    /// The `MODE` of a line or of memory, as its register holds it.
    Mode(Kind, u8),
    /// `UPPER`.
    Upper(u32),
    /// The number after `REG`.
    Register(u8),
    /// `POKE`.
    Poke(u8),
    /// `ACT Y` or `ACT N`.
    Activate(bool),
    /// Something that has no counterpart in pnpd, or that its author may not have meant.
    Remark(String),
    /// The file ends with brackets open.
    CutShort,
}

/// An action and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// In bytes.
    pub offset: usize,
    /// From 1.
    pub line: usize,
    /// What it does.
    pub action: Action,
}

/// What a pair of brackets is inside of.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    File,
    Conflict,
    Card,
    Device,
    Act,
    Resource(Kind),
    Irq,
    Register,
}

impl Form {
    /// A keyword comes before any other that it starts with.
    fn keywords(self) -> &'static [&'static str] {
        match self {
            Self::File => &[
                "CONFIGURE",
                "CONFLICT",
                "CSN",
                "DEBUG",
                "IDENTIFY-FORMAT",
                "IDENTIFY",
                "IGNORECRC",
                "ISOLATE",
                "READPORT",
                "VERBOSITY",
                "VERIFYLD",
                "WAITFORKEY",
            ],
            Self::Conflict => &["IO", "IRQ", "DMA", "MEM"],
            Self::Card => &["LD"],
            Self::Device => &["IO", "INT", "DMA", "MEM", "REG", "NAME", "ACT"],
            Self::Act => &["PEEK"],
            Self::Resource(Kind::Io) => &["BASE", "SIZE", "CHECK", "PEEK"],
            Self::Resource(Kind::Mem) => &["BASE", "UPPER", "MODE", "PEEK"],
            Self::Resource(Kind::Irq) => &["IRQ", "PEEK"],
            Self::Resource(Kind::Dma) => &["CHANNEL", "PEEK"],
            Self::Irq => &["MODE"],
            Self::Register => &["POKE", "PEEK"],
        }
    }
}

/// Reads an `isapnp.conf`. An error gives its line and column.
pub fn parse_conf(source: &Source) -> Result<Vec<Statement>, Error> {
    let mut parser = Parser { words: Scanner::new(source), statements: Vec::new(), place: (0, 1) };
    parser.body(Form::File)?;
    Ok(parser.statements)
}

struct Parser<'a> {
    words: Scanner<'a>,
    statements: Vec<Statement>,
    /// The offset and the line of the statement being read.
    place: (usize, usize),
}

impl Parser<'_> {
    fn start_statement(&mut self) -> Option<char> {
        let next = self.words.peek();
        if next.is_some() {
            self.place = (self.words.offset(), self.words.line);
        }
        next
    }

    fn push(&mut self, action: Action) -> Result<(), Error> {
        let (offset, line) = self.place;
        if self.statements.len() == MAX_STATEMENTS {
            return Err(self.words.error_since(offset, format!("more than {MAX_STATEMENTS} statements")));
        }
        self.statements.push(Statement { offset, line, action });
        Ok(())
    }

    /// Reads what a form holds, up to and including its closing bracket.
    fn body(&mut self, form: Form) -> Result<(), Error> {
        while let Some(next) = self.start_statement() {
            let action = match (form, next) {
                (_, '(') => {
                    self.words.accept_here("(");
                    self.brackets(form)?;
                    continue;
                }
                (Form::File, ')') => return Err(self.words.unexpected("`(`, as no bracket is open here")),
                (Form::File, _) => return Err(self.words.unexpected("`(`, or `#` before a comment")),
                (_, ')') => return self.words.expect(&[")"]).map(drop),
                (Form::Act, _) => Action::Activate(self.words.expect(&["Y", "N"])? == 0),
                (Form::Register, '0'..='9') => Action::Register(self.number("a register", 0..=0xff)?),
                (Form::Resource(kind), '0'..='9') => {
                    Action::Select(kind, self.number("this index", 0..=kind.registers() as u64 - 1)?)
                }
                _ => return Err(self.words.unexpected("`(` or `)`")),
            };
            self.push(action)?;
        }
        if form == Form::File { Ok(()) } else { self.push(Action::CutShort) }
    }

    /// Reads from after an opening bracket to the one that closes it.
    fn brackets(&mut self, form: Form) -> Result<(), Error> {
        while self.start_statement().is_some() {
            if self.words.accept_here(")") {
                return Ok(());
            }
            let Some(found) = self.words.accept(form.keywords()) else {
                return Err(self.words.unexpected(&alternatives(form.keywords())));
            };
            let (action, inner) = self.statement(form, form.keywords()[found])?;
            action.map(|action| self.push(action)).transpose()?;
            if let Some(inner) = inner {
                return self.body(inner);
            }
        }
        self.push(Action::CutShort)
    }

    /// Reads a keyword's arguments. Returns what it does, and the form that it opens.
    fn statement(&mut self, form: Form, keyword: &str) -> Result<(Option<Action>, Option<Form>), Error> {
        let inner = match (form, keyword) {
            (Form::Conflict, _) => return self.words.expect(&["FATAL", "WARNING"]).map(|_| (None, None)),
            (Form::Device, "IO") => return Ok((None, Some(Form::Resource(Kind::Io)))),
            (Form::Device, "MEM") => return Ok((None, Some(Form::Resource(Kind::Mem)))),
            (Form::Device, "INT") => return Ok((None, Some(Form::Resource(Kind::Irq)))),
            (Form::Device, "DMA") => return Ok((None, Some(Form::Resource(Kind::Dma)))),
            (Form::Device, "REG") => return Ok((None, Some(Form::Register))),
            (Form::Device, "ACT") => return Ok((None, Some(Form::Act))),
            (_, "CONFIGURE" | "CSN") => Some(Form::Card),
            (_, "CONFLICT") => Some(Form::Conflict),
            (_, "LD") => Some(Form::Device),
            (_, "IRQ") => Some(Form::Irq),
            _ => None,
        };
        let action = match (form, keyword) {
            (_, "READPORT") => Action::ReadPort(self.number::<u16>("a read port", 0x203..=0x3ff)? | 3),
            (_, "IGNORECRC") => Action::IgnoreChecksum,
            (_, "CONFIGURE") => Action::Card(self.card_name()?),
            (_, "CSN") => Action::Card(CardName::Number(self.number("a card's number", 1..=0xff)?)),
            (_, "LD") => Action::Device(self.number("a logical device", 0..=0xff)?),
            (_, "NAME") => Action::Name(self.words.string(false)?.to_owned()),
            (Form::Resource(Kind::Mem), "BASE") => Action::Value(Kind::Mem, self.memory_address()?),
            (_, "BASE") => Action::Value(Kind::Io, self.number("a port", 0..=0xffff)?),
            (_, "IRQ") => Action::Value(Kind::Irq, self.number("an IRQ", 0..=15)?),
            (_, "CHANNEL") => Action::Value(Kind::Dma, self.number("a DMA channel", 0..=7)?),
            (_, "SIZE") => Action::Size(self.number("a size", 0..=0xffff)?),
            (_, "UPPER") => Action::Upper(self.memory_address()?),
            (Form::Irq, "MODE") => Action::Mode(Kind::Irq, self.mode(["-E", "-L", "+E", "+L"])?),
            (_, "MODE") => Action::Mode(Kind::Mem, self.mode(["BR", "BU", "WR", "WU"])?),
            (_, "POKE") => Action::Poke(self.number("a register's value", 0..=0xff)?),
            _ => Action::Remark(format!("{keyword} is left out: {}", self.needless(keyword)?)),
        };
        Ok((Some(action), inner))
    }

    /// Reads the arguments of a statement that sets nothing, and says why pnpd does without it.
    fn needless(&mut self, keyword: &str) -> Result<&'static str, Error> {
        Ok(match keyword {
            "ISOLATE" => match self.words.accept(&["CLEAR", "PRESERVE"]) {
                Some(0) => "pnpd never resets cards, as CLEAR did; `disable = true` keeps a device off",
                _ => "pnpd isolates the cards by itself",
            },
            "IDENTIFY" => {
                if self.words.accept(&["*"]).is_none() {
                    self.words.number()?;
                }
                "`pnpctl list` shows the cards"
            }
            "IDENTIFY-FORMAT" => self.words.string(true).map(|_| "scripts can read `pnpctl list --json`")?,
            "VERIFYLD" => {
                self.words.accept(&["Y", "N"]);
                "pnpd never insists that register 7 reads back"
            }
            "VERBOSITY" => self.number::<u32>("a level", 0..=0xffff).map(|_| "pnpd has its own log")?,
            "DEBUG" => "pnpd has its own log",
            "CONFLICT" => "pnpd refuses every clash, and names who holds the value",
            "CHECK" => "pnpd makes the I/O range check by itself",
            "PEEK" => "`pnpctl show` prints what a device has",
            _ => "pnpd always leaves the cards waiting for the key",
        })
    }

    fn number<T: TryFrom<u64>>(&mut self, what: &str, range: RangeInclusive<u64>) -> Result<T, Error> {
        self.words.peek();
        let (start, (value, text)) = (self.words.offset(), self.words.number()?);
        if text.starts_with('0') && text.parse().is_ok_and(|decimal: u64| decimal != value) {
            self.push(Action::Remark(format!(
                "{text} is read as octal, as isapnp read it: it is {value:#x}"
            )))?;
        }
        T::try_from(value).ok().filter(|_| range.contains(&value)).ok_or_else(|| {
            let limits = match range.into_inner() {
                (first, last @ ..=0xff) => format!("{first} to {last}"),
                (first, last) => format!("{first:#x} to {last:#x}"),
            };
            self.words.error_since(start, format!("{what} must be from {limits}"))
        })
    }

    fn memory_address(&mut self) -> Result<u32, Error> {
        self.words.peek();
        let start = self.words.offset();
        match self.number("a memory address", 0..=MEMORY_BITS)? {
            address if u64::from(address) & !MEMORY_BITS == 0 => Ok(address),
            _ => Err(self.words.error_since(start, "a memory address must be a multiple of 0x100")),
        }
    }

    /// The words are in the order of the register's values.
    fn mode(&mut self, words: [&str; 4]) -> Result<u8, Error> {
        self.words.expect(&words).map(|found| [0, 1, 2, 3][found])
    }

    fn card_name(&mut self) -> Result<CardName, Error> {
        self.words.peek();
        let start = self.words.offset();
        let id = self.words.take_until(|c| c.is_whitespace() || "/()".contains(c));
        let id = id.parse().map_err(|error| self.words.error_since(start, error))?;
        if !self.words.accept_here("/") {
            return Err(self.words.unexpected("`/` and a serial number, `/-1` or `/#1`"));
        }
        if self.words.accept_here("#") {
            return Ok(CardName::Nth(id, self.number("a card's place", 1..=0xff)?));
        }
        let negative = self.words.accept_here("-");
        let digits: u64 = self.number("a serial number", 0..=u64::MAX)?;
        // A 64-bit pnpdump extends the sign of a serial number, and prints 20 digits.
        let [a, b, c, d, high @ ..] = if negative { digits.wrapping_neg() } else { digits }.to_le_bytes();
        let serial = u32::from_le_bytes([a, b, c, d]);
        if high != [0; 4] && high != [0xff; 4] {
            self.push(Action::Remark(format!(
                "a serial number has 32 bits, so {digits} is read as {serial}"
            )))?;
        }
        Ok(CardName::Serial(id, serial))
    }
}
