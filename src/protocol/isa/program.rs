//! Giving a logical device its resources (§4.6).
//!
//! Everything is written and read back while the device is inactive, and activation comes last. So
//! wherever the process is killed, no device runs on half of its values.

use super::{
    live::{has_wide_memory, read_state, runs_on, select, significant_bits},
    registers::{ACTIVATE, Bank, FIRST_VENDOR_REGISTER, RANGE_CHECK},
    session::Session,
};
use crate::{
    Code, Error,
    protocol::{Device, Setting},
    resource::{Descriptor, Kind, Resource},
};

/// Microseconds that a register gets to settle before it is found wrong.
const SETTLING: u64 = 1000;
/// The type register's value for each bit of an IRQ descriptor's flags (§6.2.2.4, §A.3).
const IRQ_TYPES: [u8; 4] = [0b10, 0b00, 0b11, 0b01];
/// In a memory control register: the last field is an upper limit, and not a mask. Read-only.
const UPPER_LIMIT: u8 = 1;

/// A value for one register.
#[derive(Clone, Copy)]
pub struct Write {
    register: u8,
    value: u8,
    /// The bits that must read back.
    checked: u8,
    /// Another reading that will do.
    or_else: Option<u8>,
}

impl Write {
    fn unchecked(register: u8, value: u8) -> Self {
        Self { register, value, checked: 0, or_else: None }
    }

    /// The registers from `start` on that hold `value`.
    pub fn spread(bank: Bank, start: u8, value: u64, checked: u64) -> impl Iterator<Item = Self> {
        let bytes = bank.split(value).zip(bank.split(checked));
        (start..).zip(bytes).map(|(register, (value, checked))| Self {
            register,
            value,
            checked,
            or_else: None,
        })
    }

    fn verify(self, session: &mut Session) -> Result<(), Error> {
        let took =
            |read: u8| (read ^ self.value) & self.checked == 0 || Some(read & self.checked) == self.or_else;
        if self.checked == 0 || took(session.read(self.register)) {
            return Ok(());
        }
        session.wait(SETTLING);
        let (Self { register, value, .. }, read) = (self, session.read(self.register));
        let message = format!("register {register:#04x} reads {read:#04x} after {value:#04x} was written");
        if took(read) { Ok(()) } else { Err(Error::new(Code::Hardware, message)) }
    }
}

/// What registers held before they were written.
#[derive(Default)]
pub struct Journal(Vec<(u8, u8)>);

impl Journal {
    pub fn write(&mut self, session: &mut Session, Write { register, value, .. }: Write) {
        if self.0.iter().all(|&(known, _)| known != register) {
            self.0.push((register, session.read(register)));
        }
        session.write(register, value);
    }

    /// A register that does not echo reads as it did, and so is spared a value that it never held.
    pub fn undo(self, session: &mut Session) {
        for (register, old) in self.0.into_iter().rev() {
            if session.read(register) != old {
                session.write(register, old);
            }
        }
    }
}

/// Refuses what no register can hold, before any port is touched.
pub fn validate(device: &Device, setting: &Setting) -> Result<(), Error> {
    let refuse = |why: String| Err(Error::new(Code::InvalidArgument, why));
    for resource in &setting.resources {
        let bank = Bank::of(resource.kind, has_wide_memory(device));
        if resource.index as usize >= bank.starts().len() {
            return refuse(format!(
                "there are only {} {} registers",
                bank.starts().len(),
                resource.kind.noun()
            ));
        }
        if resource.first & !bank.bits() != 0 || resource.last > bank.bits() | 0xff {
            return refuse(format!("its registers cannot hold {resource}"));
        }
    }
    let is_the_protocols =
        |register| register < FIRST_VENDOR_REGISTER || [ACTIVATE, RANGE_CHECK].contains(&register);
    match setting.registers.iter().find(|(register, _)| is_the_protocols(*register)) {
        Some((register, _)) => refuse(format!("register {register:#04x} belongs to the protocol itself")),
        None => Ok(()),
    }
}

/// Switches the selected device on or off, and checks that it obeyed.
pub fn switch(session: &mut Session, on: bool) -> Result<(), Error> {
    let write = Write { register: ACTIVATE, value: on.into(), checked: 1, or_else: None };
    session.write(write.register, write.value);
    session.linger(if on { 250 } else { 500 });
    write.verify(session)
}

/// Programs and activates a logical device of the card that is awake. After a failure it is as it was.
pub fn set(session: &mut Session, device: &Device, setting: &Setting) -> Result<(), Error> {
    let was_active = select(session, device)?;
    if was_active {
        if runs_on(&read_state(session, device)?, &setting.resources) {
            return Ok(());
        }
        switch(session, false)?;
    }
    let mut journal = Journal::default();
    let Err(error) = program(session, &mut journal, device, setting) else { return Ok(()) };
    session.write(ACTIVATE, 0);
    journal.undo(session);
    if was_active {
        session.write(ACTIVATE, 1);
    }
    Err(Error::new(error.code(), format!("{error}; the old values are back")))
}

fn program(
    session: &mut Session,
    journal: &mut Journal,
    device: &Device,
    setting: &Setting,
) -> Result<(), Error> {
    let wide_memory = has_wide_memory(device);
    let mut writes = vec![Write::unchecked(RANGE_CHECK, 0)];
    for kind in Kind::ALL {
        let bank = Bank::of(kind, wide_memory);
        for (index, &start) in (0..).zip(bank.starts()) {
            let is_here = |resource: &&Resource| (resource.kind, resource.index) == (kind, index);
            let resource = setting.resources.iter().find(is_here);
            let descriptor = setting.configuration.descriptor(kind, index).filter(|found| !found.is_null());
            // A channel is left out only where DMA cannot reach the card, so there it may keep its own.
            let must_echo = !device.undeclared.iter().any(|given| is_here(&given))
                && (resource.is_some() || kind != Kind::Dma);
            let checked = descriptor.filter(|_| must_echo).map_or(0, |found| significant_bits(bank, found));
            let value = resource.map_or(kind.unused(), |resource| resource.first);
            match (kind, resource) {
                (Kind::Irq, Some(_)) => writes.extend(irq_writes(start, value, checked, descriptor)),
                _ => writes.extend(Write::spread(bank, start, value, checked)),
            }
            if kind == Kind::Mem {
                writes.extend(memory_writes(session, bank, start, resource, descriptor, checked));
            }
        }
    }
    writes.iter().for_each(|&write| journal.write(session, write));
    writes.iter().try_for_each(|write| write.verify(session))?;
    for &(register, value) in &setting.registers {
        journal.write(session, Write::unchecked(register, value));
    }
    switch(session, true)
}

/// The slot's "IRQ 2" pin is IRQ 9, and a card may call it either. The type is often read-only.
fn irq_writes(
    start: u8,
    line: u64,
    checked: u64,
    descriptor: Option<&Descriptor>,
) -> impl Iterator<Item = Write> {
    let line = if line == 2 { 9 } else { line };
    let first_offered = match descriptor {
        Some(Descriptor::Irq(irq)) => irq.flags.trailing_zeros() as usize,
        _ => 0,
    };
    let trigger = IRQ_TYPES.get(first_offered).unwrap_or(&IRQ_TYPES[0]);
    Write::spread(Bank::Irq, start, line, checked)
        .map(move |write| Write { or_else: (line == 9).then_some(2), ..write })
        .chain([Write::unchecked(start + 1, *trigger)])
}

/// What follows a memory base: the control register, and a limit or a mask as that register says (§A.3.1).
fn memory_writes(
    session: &mut Session,
    bank: Bank,
    start: u8,
    resource: Option<&Resource>,
    descriptor: Option<&Descriptor>,
    checked: u64,
) -> Vec<Write> {
    let control = start + bank.width();
    let Some(resource) = resource else { return Write::spread(bank, control + 1, 0, 0).collect() };
    let decoding = session.read(control) & UPPER_LIMIT;
    // Given the choice it is 8 bits: a 16-bit card claims that width for its neighbours in 128 KiB too.
    let width = match descriptor {
        Some(Descriptor::Memory(memory)) if memory.flags & 0x18 == 0x08 => 0b010,
        Some(Descriptor::Memory(memory)) if memory.flags & 0x18 == 0x18 => 0b110,
        _ => 0,
    };
    let end =
        if decoding == UPPER_LIMIT { resource.last + 1 } else { resource.span().length().wrapping_neg() };
    // A card with one size only need not have these registers, which then read 0.
    let end = Write::spread(bank, control + 1, end, checked).map(|write| Write { or_else: Some(0), ..write });
    [Write::unchecked(control, width | decoding)].into_iter().chain(end).collect()
}
