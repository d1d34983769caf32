//! One device of a simulated kernel, which takes the commands of `resources` as Linux 6.1 does.
//!
//! The kernel keeps a table for the device, and the hardware has registers; the two agree only as far
//! as the commands make them. Unlike Linux, this one does not tell automatic values from manual ones,
//! so `disable` keeps both, and it tries interrupts and channels in ascending order.

use std::io;

use super::DeviceDescription;
use crate::{
    host::{Slot, Table},
    resource::{Claim, Configuration, Descriptor, Kind, Options, Span, parse_number},
};

/// How many bases of one range are tried.
const MAX_BASES: usize = 0x10000;

#[derive(Debug)]
pub(super) struct SimulatedDevice {
    pub(super) description: DeviceDescription,
    /// What the kernel believes.
    pub(super) table: Table,
    /// What is true.
    hardware: Table,
}

impl SimulatedDevice {
    pub(super) fn new(description: &DeviceDescription) -> Self {
        let hardware = Table { active: description.active, slots: description.resources.to_vec() };
        let table = if description.unnoticed { Table::default() } else { hardware.clone() };
        Self { description: description.clone(), table, hardware }
    }

    /// Commands match by prefix. Unknown ones succeed, and so do those that an active device ignores.
    pub(super) fn obey(&mut self, command: &str, taken: &[Claim]) -> io::Result<()> {
        if self.description.driver.is_some() {
            return Err(io::ErrorKind::ResourceBusy.into());
        }
        let command = command.trim_start().to_ascii_lowercase();
        let known = ["disable", "activate", "fill", "auto", "clear", "get", "set"];
        match (known.into_iter().find(|word| command.starts_with(word)), self.table.active) {
            (Some("get"), _) => self.table = self.read_hardware(),
            (Some("disable"), true) => self.switch(false),
            (Some("activate"), false) => {
                self.fill(taken)?;
                self.switch(true);
            }
            (Some("fill"), false) => self.fill(taken)?,
            (Some("auto"), false) => {
                self.table.slots.clear();
                self.fill(taken)?;
            }
            (Some("clear"), false) => self.table.slots.clear(),
            (Some("set"), false) => self.table.slots = items(command.trim_start_matches("set")),
            _ => {}
        }
        Ok(())
    }

    fn switch(&mut self, active: bool) {
        self.table.active = active;
        if !self.description.deaf {
            self.hardware = self.table.clone();
        }
    }

    /// A card shows all its registers, which hold bases but no lengths.
    fn read_hardware(&self) -> Table {
        if !self.hardware.active {
            return Table::default();
        }
        if self.description.address.card().is_none() {
            return self.hardware.clone();
        }
        let registers = |kind: Kind| {
            let slots = self.hardware.slots.iter().filter(move |slot| slot.kind == kind);
            let bases =
                slots.map(move |slot| slot.span.map(Span::first).filter(|&base| base != kind.unused()));
            let all = bases.chain(std::iter::repeat(None)).take(kind.registers());
            all.map(move |base| Slot { kind, span: base.map(Span::single) })
        };
        Table { active: true, slots: Kind::ALL.into_iter().flat_map(registers).collect() }
    }

    /// Assigns what is missing from the first set that allows it. What is there is not checked.
    fn fill(&mut self, taken: &[Claim]) -> io::Result<()> {
        let options: Options = self.description.options.parse().unwrap_or_default();
        let filled = options.configurations().iter().find_map(|set| filled(self.table.clone(), set, taken));
        self.table = filled.ok_or(io::ErrorKind::ResourceBusy)?;
        Ok(())
    }
}

fn filled(mut table: Table, configuration: &Configuration, taken: &[Claim]) -> Option<Table> {
    for (index, descriptor) in configuration.indexed() {
        let kind = descriptor.kind();
        if (index as usize) < table.count(kind) {
            continue;
        }
        let is_free = |span: &Span| {
            let own = table.slots.iter().filter(|slot| slot.kind == kind).filter_map(|slot| slot.span);
            let others = taken.iter().filter(|claim| claim.kind == kind).map(|claim| claim.span);
            !own.chain(others).any(|held| held.overlaps(*span))
        };
        let span = choices(descriptor).into_iter().find(is_free);
        if span.is_none() && !descriptor.is_null() && !descriptor.is_optional() {
            return None;
        }
        table.slots.push(Slot { kind, span });
    }
    Some(table)
}

fn choices(descriptor: &Descriptor) -> Vec<Span> {
    let bases = match descriptor {
        Descriptor::Io(range) => range.bases,
        Descriptor::Memory(range) => range.bases,
        _ => return (0..16).filter(|&value| descriptor.offers(value)).map(Span::single).collect(),
    };
    bases
        .iter()
        .take(MAX_BASES)
        .filter_map(|base| Span::with_length(base.into(), descriptor.length()))
        .collect()
}

/// The items of `set`, up to the first unknown word. What is not a number counts as 0.
fn items(text: &str) -> Vec<Slot> {
    let number = |text| parse_number(text).unwrap_or(0);
    let words: Vec<_> = text.split_whitespace().collect();
    let item = |&[word, value]: &[_; 2]| {
        let kind = Kind::ALL.into_iter().find(|kind| kind.as_str() == word)?;
        let (first, last) = str::split_once(value, '-').unwrap_or((value, value));
        Some(Slot {
            kind,
            span: Span::new(number(first), number(if kind.is_range() { last } else { first })),
        })
    };
    words.as_chunks().0.iter().map_while(item).collect()
}
