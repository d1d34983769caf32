//! The text of a device's `resources` file in sysfs.
//!
//! After `state = active` or `state = disabled` comes a line for each register. Its place among the
//! lines of its kind is its index, so unused registers are listed too: `irq disabled`.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{
    Code, Error,
    resource::{Kind, Resource, Span, parse_number},
};

/// Real devices have fewer than 50.
const MAX_SLOTS: usize = 512;

/// One line, such as `io 0x220-0x22f`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Slot {
    /// What kind of register it is.
    pub kind: Kind,
    /// `None` if it is unused, or is a bridge's window and so takes nothing away.
    pub span: Option<Span>,
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value = self.span.map_or("disabled".into(), |span| self.kind.span_text(span));
        write!(f, "{} {value}", self.kind)
    }
}

impl From<Slot> for String {
    fn from(slot: Slot) -> Self {
        slot.to_string()
    }
}

impl TryFrom<String> for Slot {
    type Error = Error;

    fn try_from(line: String) -> Result<Self, Error> {
        slot(&line).ok_or_else(|| {
            let line = super::clean_name(&line);
            let message = format!("`{line}` is not like `io 0x220-0x22f`, `irq 5` or `dma disabled`");
            Error::new(Code::InvalidArgument, message)
        })
    }
}

fn kind_of(line: &str) -> Option<Kind> {
    let word = line.split_whitespace().next()?;
    Kind::ALL.into_iter().find(|kind| word.eq_ignore_ascii_case(kind.as_str()))
}

fn slot(line: &str) -> Option<Slot> {
    let kind = kind_of(line)?;
    let span = match line.split_whitespace().skip(1).collect::<Vec<_>>()[..] {
        ["disabled"] | [_, "window" | "disabled"] => None,
        [range] if kind.is_range() => {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last) = (parse_number(first).ok()?, parse_number(last).ok()?);
            // Firmware has ranges of length 0, which end just before they start.
            if last.wrapping_add(1) == first { None } else { Some(Span::new(first, last)?) }
        }
        [value] => Some(Span::single(parse_number(value).ok()?)),
        _ => return None,
    };
    Some(Slot { kind, span })
}

/// What the kernel believes of a device.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    /// Whether it is switched on.
    pub active: bool,
    /// What it has been given. An inactive device may have an assignment waiting.
    pub slots: Vec<Slot>,
}

impl Table {
    /// The slots that have a value, each with its index, sorted.
    pub fn resources(&self) -> Vec<Resource> {
        let of_kind = |kind| {
            let slots = self.slots.iter().filter(move |slot| slot.kind == kind);
            (0..).zip(slots).filter_map(move |(index, slot)| Some(Resource::new(kind, index, slot.span?)))
        };
        Kind::ALL.into_iter().flat_map(of_kind).collect()
    }

    /// How many slots of one kind it has, used or not.
    pub fn count(&self, kind: Kind) -> usize {
        self.slots.iter().filter(|slot| slot.kind == kind).count()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "state = {}", if self.active { "active" } else { "disabled" })?;
        self.slots.iter().try_for_each(|slot| writeln!(f, "{slot}"))
    }
}

/// Lines of other kinds, such as `bus`, are passed over.
impl FromStr for Table {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let invalid = |message: &str| Err(Error::new(Code::InvalidArgument, message));
        let mut lines = text.lines().map(str::trim);
        let active = match lines.next() {
            Some("state = active") => true,
            Some("state = disabled") => false,
            _ => return invalid("it does not start with `state = active` or `state = disabled`"),
        };
        let lines = lines.filter(|line| kind_of(line).is_some()).take(MAX_SLOTS + 1);
        let slots: Vec<Slot> = lines.map(|line| line.to_owned().try_into()).collect::<Result<_, _>>()?;
        if slots.len() > MAX_SLOTS {
            return invalid(&format!("it has more than {MAX_SLOTS} resources"));
        }
        Ok(Self { active, slots })
    }
}
