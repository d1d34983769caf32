//! Runs a script against no hardware, to learn where it leaves each device. Later writes win.

use std::collections::BTreeMap;

use super::{
    Action, CardName, Statement,
    device::{Device, Field},
    import::Notes,
};
use crate::{Error, input::Source, resource::Kind};

/// The configuration's own limits on entries, and on `registers`.
const MAX_DEVICES: usize = 1024;
const MAX_WRITES: usize = 256;

const WAKE: u8 = 0x03;
const LOGICAL_DEVICE: u8 = 0x07;
const ACTIVATE: u8 = 0x30;
const RANGE_CHECK: u8 = 0x31;

#[derive(Default)]
pub struct Replay {
    /// With its line.
    pub read_port: Option<(u16, usize)>,
    pub ignores_checksums: bool,
    pub devices: Vec<Device>,
    pub notes: Notes,
    line: usize,
    card: Option<CardName>,
    /// Where the selected device is in `devices`.
    selected: Option<usize>,
    /// The last index of each kind, which stays in force where a form leaves it out.
    indexes: [u8; 4],
    register: u8,
}

impl Replay {
    pub fn run(source: &Source, statements: Vec<Statement>) -> Result<Self, Error> {
        let mut replay = Self::default();
        let mut statements = statements.into_iter().peekable();
        while let Some(Statement { offset, line, action }) = statements.next() {
            replay.line = line;
            let opens_device = statements.peek().is_some_and(|next| matches!(next.action, Action::Device(_)));
            match action {
                Action::Card(CardName::Number(_)) if opens_device => replay.note(
                    "CSN names a card by its number, which changes when cards are added; \
                     prefer the id and serial number that `pnpctl list` shows",
                ),
                Action::Card(CardName::Number(_)) => {
                    replay.note("CSN is left out: pnpd finds the cards, numbered or not");
                }
                Action::Card(CardName::Serial(id, _) | CardName::Nth(id, _)) if !opens_device => {
                    replay.note(format!("this block for {id} is left out: it names no logical device"));
                }
                _ => {}
            }
            replay.act(action).map_err(|why| source.error_at(offset..offset, why))?;
        }
        Ok(replay)
    }

    fn note(&mut self, message: impl AsRef<str>) {
        self.notes.add(self.line, message);
    }

    fn device(&mut self) -> Option<&mut Device> {
        self.devices.get_mut(self.selected?)
    }

    fn field(&self, kind: Kind) -> Field {
        Field::of(kind, self.indexes[kind as usize])
    }

    fn act(&mut self, action: Action) -> Result<(), String> {
        let port_index = self.indexes[Kind::Io as usize];
        match (action, self.device()) {
            (Action::ReadPort(port), _) => self.read_port = Some((port, self.line)),
            (Action::IgnoreChecksum, _) => self.ignores_checksums = true,
            (Action::Card(card), _) => (self.card, self.selected) = (Some(card), None),
            (Action::Device(index), _) => self.select(index)?,
            (Action::Name(name), Some(device)) => device.name = name,
            (Action::Size(size), Some(device)) => drop(device.sizes.insert(port_index, size)),
            (Action::Name(_) | Action::Size(_), None) => {}
            (Action::Select(kind, index), _) => {
                self.indexes[kind as usize] = index;
                self.register = self.field(kind).start;
            }
            (Action::Value(kind, value), _) => self.set(self.field(kind), value)?,
            (Action::Upper(value), _) => self.set(self.field(Kind::Mem).upper(), value)?,
            (Action::Mode(kind, mode), _) => self.replace(self.field(kind).mode(), mode)?,
            (Action::Register(register), _) => self.register = register,
            (Action::Poke(value), _) => self.poke(value)?,
            (Action::Activate(on), _) => self.write(ACTIVATE, on.into())?,
            (Action::Remark(message), _) => self.note(message),
            (Action::CutShort, device) => {
                let unfinished = device.filter(|device| device.active.is_none() && !device.writes.is_empty());
                if let Some(device) = unfinished {
                    device.active = Some(true);
                    self.note("the last block breaks off before any ACT; its device is activated");
                }
                self.note("the file ends with brackets open");
            }
        }
        Ok(())
    }

    fn select(&mut self, index: u8) -> Result<(), String> {
        let Some(card) = self.card else { return Ok(()) };
        self.selected = self.devices.iter().position(|device| (device.card, device.index) == (card, index));
        if self.selected.is_none() {
            if self.devices.len() == MAX_DEVICES {
                return Err(format!("more than {MAX_DEVICES} logical devices"));
            }
            self.selected = Some(self.devices.len());
            let (line, name, sizes, writes) = (self.line, String::new(), BTreeMap::new(), Vec::new());
            self.devices.push(Device { card, index, line, name, active: None, sizes, writes });
        }
        Ok(())
    }

    fn set(&mut self, field: Field, value: u32) -> Result<(), String> {
        field.writes(value.into()).try_for_each(|(register, byte)| self.replace(register, byte))
    }

    /// Writes a register whose earlier values mean nothing.
    fn replace(&mut self, register: u8, value: u8) -> Result<(), String> {
        if let Some(device) = self.device() {
            device.writes.retain(|(written, _)| *written != register);
        }
        self.write(register, value)
    }

    fn poke(&mut self, value: u8) -> Result<(), String> {
        let (register, is_active) = (self.register, self.device().and_then(|device| device.active));
        match register {
            LOGICAL_DEVICE => return self.select(value),
            WAKE if value != 0 => (self.card, self.selected) = (Some(CardName::Number(value)), None),
            ..0x20 | RANGE_CHECK => {
                self.note(format!("the POKE of register {register:#04x} is left out: pnpd alone writes it"));
            }
            _ => {
                if is_active == Some(true) && register != ACTIVATE {
                    self.note(
                        "this POKE comes after ACT Y; pnpd writes it just before it activates the device",
                    );
                }
                return self.write(register, value);
            }
        }
        Ok(())
    }

    fn write(&mut self, register: u8, value: u8) -> Result<(), String> {
        let device = self.device().ok_or("no logical device is selected since the card was changed")?;
        match register {
            ACTIVATE => device.active = Some(value & 1 == 1),
            _ if device.writes.len() == MAX_WRITES => {
                return Err(format!("more than {MAX_WRITES} register writes for one device"));
            }
            _ => device.writes.push((register, value)),
        }
        Ok(())
    }
}
