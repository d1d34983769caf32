//! A logical device: its bank of registers (§A.2, §A.3), and the ports that it answers on.

use std::{array, collections::BTreeSet};

use super::{DeviceDescription, DeviceReport, Faults, dsp::Dsp, image::mistake};
use crate::{
    Error,
    input::Number,
    resource::{Descriptor, Kind, LogicalDevice, MemoryForm},
};

const ACTIVATE: usize = 0x30;
const RANGE_CHECK: usize = 0x31;
const MEMORY_24: [usize; 4] = [0x40, 0x48, 0x50, 0x58];
const IO: usize = 0x60;
const IRQ: [usize; 2] = [0x70, 0x72];
const DMA: [usize; 2] = [0x74, 0x75];
const MEMORY_32: [usize; 4] = [0x76, 0x80, 0x90, 0xa0];
const NO_DMA: u8 = 4;

/// The ports behind one base register.
#[derive(Clone, Copy, Default)]
struct Window {
    length: u16,
    decodes_10_bits: bool,
}

pub struct Device {
    registers: [u8; 256],
    stuck: BTreeSet<usize>,
    declared: BTreeSet<usize>,
    /// The memory control registers whose read-only bit 0 says "upper limit".
    upper_limits: BTreeSet<usize>,
    windows: [Window; 8],
    wide_memory: bool,
    has_range_check: bool,
    dsp: Option<Dsp>,
    deactivations: u64,
}

impl Device {
    pub fn new(logical: &LogicalDevice) -> Self {
        let mut device = Self {
            registers: [0; 256],
            stuck: BTreeSet::new(),
            declared: [ACTIVATE].into(),
            upper_limits: BTreeSet::new(),
            windows: [Window::default(); 8],
            wide_memory: false,
            has_range_check: logical.flags & 2 != 0,
            dsp: None,
            deactivations: 0,
        };
        device.declared.extend(device.has_range_check.then_some(RANGE_CHECK));
        for configuration in logical.options.configurations() {
            for (index, descriptor) in configuration.indexed().filter(|(_, found)| !found.is_null()) {
                device.declare(index as usize, descriptor);
            }
        }
        device.power_up();
        device
    }

    fn declare(&mut self, index: usize, descriptor: &Descriptor) {
        if let Descriptor::Memory(memory) = descriptor {
            self.wide_memory = memory.form != MemoryForm::Bits24;
        }
        let Some((start, width)) = self.place(descriptor.kind(), index) else { return };
        let count = match descriptor {
            Descriptor::Io(io) => {
                let length = self.windows[index].length.max(io.length.into());
                self.windows[index] = Window { length, decodes_10_bits: io.decodes_10_bits };
                2
            }
            Descriptor::Memory(memory) => {
                self.upper_limits.extend((memory.flags & 4 != 0).then_some(start + width));
                2 * width + 1
            }
            Descriptor::Irq(_) => 2,
            Descriptor::Dma(_) => 1,
        };
        self.declared.extend(start..start + count);
    }

    /// The first register of a value, and how many it takes.
    fn place(&self, kind: Kind, index: usize) -> Option<(usize, usize)> {
        match kind {
            Kind::Io => (index < self.windows.len()).then_some((IO + 2 * index, 2)),
            Kind::Irq => Some((*IRQ.get(index)?, 1)),
            Kind::Dma => Some((*DMA.get(index)?, 1)),
            Kind::Mem if self.wide_memory => Some((*MEMORY_32.get(index)?, 4)),
            Kind::Mem => Some((*MEMORY_24.get(index)?, 2)),
        }
    }

    /// Takes on what firmware left behind, and the defects.
    pub fn stage(&mut self, description: &DeviceDescription) -> Result<(), Error> {
        let declares_memory = self.declared.contains(&MEMORY_24[0]) || self.declared.contains(&MEMORY_32[0]);
        self.wide_memory |= !declares_memory && description.mem.iter().any(|base| base.0 > 0xff_ffff);
        for kind in Kind::ALL {
            for (index, &Number(value)) in description.values(kind).iter().enumerate() {
                let in_pages = kind == Kind::Mem && !self.wide_memory;
                let fits = u64::from(value) <= kind.highest() && !(in_pages && value & 0xff00_00ff != 0);
                let (start, width) = self.place(kind, index).filter(|_| fits).ok_or_else(|| {
                    mistake(format!(
                        "`{kind}` has no register {index} that holds {}",
                        kind.value_text(value.into())
                    ))
                })?;
                let bytes = if in_pages { value >> 8 } else { value }.to_be_bytes();
                self.registers[start..start + width].copy_from_slice(&bytes[4 - width..]);
            }
        }
        self.registers[ACTIVATE] |= u8::from(description.active);
        for &(Number(register), Number(value)) in description.registers.iter().chain(&description.stuck) {
            if usize::from(register) < ACTIVATE {
                return Err(mistake(format!(
                    "a device's registers start at 0x30, so it has no {register:#04x}"
                )));
            }
            self.registers[usize::from(register)] = value;
        }
        self.stuck.extend(description.stuck.iter().map(|&(Number(register), _)| usize::from(register)));
        self.dsp = description.dsp_version.map(Dsp::new);
        Ok(())
    }

    pub fn power_up(&mut self) {
        for register in (0..256).filter(|register| !self.stuck.contains(register)) {
            self.registers[register] = if DMA.contains(&register) { NO_DMA } else { 0 };
        }
        self.dsp.iter_mut().for_each(Dsp::power_up);
    }

    /// The Reset command.
    pub fn reset(&mut self) {
        self.deactivations += u64::from(self.is_active());
        self.power_up();
    }

    fn is_active(&self) -> bool {
        self.registers[ACTIVATE] & 1 == 1
    }

    pub fn write_register(&mut self, register: u8, value: u8, faults: &mut Faults) {
        let register = usize::from(register);
        if self.stuck.contains(&register) {
            return;
        }
        if self.is_active() {
            self.deactivations += u64::from(register == ACTIVATE && value & 1 == 0);
            faults.live_write +=
                u64::from((0x40..=0xa8).contains(&register) && self.registers[register] != value);
        }
        self.registers[register] = value;
    }

    pub fn read_register(&self, register: u8, undeclared_read_as: Option<u8>) -> u8 {
        let register = usize::from(register);
        let controls = MEMORY_24.map(|start| start + 2).into_iter().chain(MEMORY_32.map(|start| start + 4));
        match undeclared_read_as {
            Some(value) if !self.declared.contains(&register) => value,
            _ if { controls }.any(|control| control == register) => {
                self.registers[register] & !1 | u8::from(self.upper_limits.contains(&register))
            }
            _ => self.registers[register],
        }
    }

    fn base(&self, index: usize) -> u16 {
        u16::from_be_bytes([self.registers[IO + 2 * index], self.registers[IO + 2 * index + 1]])
    }

    /// Which of its ranges `port` is in, and how far in.
    fn decode(&self, port: u16) -> Option<(usize, u16)> {
        self.windows.iter().enumerate().find_map(|(index, window)| {
            let offset =
                port.wrapping_sub(self.base(index)) & if window.decodes_10_bits { 0x3ff } else { 0xffff };
            (self.base(index) != 0 && offset < window.length).then_some((index, offset))
        })
    }

    /// What it drives when `port` is read.
    pub fn read_port(&mut self, port: u16) -> u8 {
        let (active, check) = (self.is_active(), self.registers[RANGE_CHECK]);
        if !active && (check & 2 == 0 || !self.has_range_check) {
            return 0xff;
        }
        match (self.decode(port), &mut self.dsp) {
            (None, _) => 0xff,
            (Some((0, offset)), Some(dsp)) if active => dsp.read(offset),
            _ if active => 0,
            _ if check & 1 == 1 => 0x55,
            _ => 0xaa,
        }
    }

    pub fn write_port(&mut self, port: u16, value: u8) {
        if self.dsp.is_some()
            && self.is_active()
            && let (Some((0, offset)), Some(dsp)) = (self.decode(port), &mut self.dsp)
        {
            dsp.write(offset, value);
        }
    }

    pub fn report(&self) -> DeviceReport {
        DeviceReport {
            active: self.is_active(),
            deactivations: self.deactivations,
            io: array::from_fn(|index| self.base(index)),
            irq: IRQ.map(|register| self.registers[register]),
            dma: DMA.map(|register| self.registers[register]),
            registers: self.registers,
        }
    }
}
