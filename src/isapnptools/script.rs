//! Writes an `isapnp.conf`.
//!
//! Unused registers are poked, since isapnp takes `(IRQ 0)` and `(CHANNEL 4)` for clashes.

use super::{CardName, device::Field};
use crate::resource::{Configuration, Descriptor, Kind, MemoryForm, Resource};

/// In the order of an IRQ descriptor's flags (§6.2.2.4).
const IRQ_MODES: [&str; 4] = ["+E", "-E", "+L", "-L"];
/// In a memory descriptor's flags: the card decodes an upper limit, and not a mask (§6.2.3.1).
const DECODES_UPPER_LIMIT: u8 = 4;

/// A script that is being written.
pub struct Script(String);

impl Script {
    /// Without a read port, isapnp searches for one.
    pub fn new(read_port: Option<u64>) -> Self {
        let mut script = Self(String::new());
        script.line("# Made by `pnpctl export`. Stop pnpd before isapnp runs it.");
        read_port.inspect(|port| script.line(format!("(READPORT {port:#06x})")));
        script.line("(ISOLATE PRESERVE)\n(IDENTIFY *)\n(VERBOSITY 2)\n(VERIFYLD N)");
        script
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.0.extend([text.as_ref(), "\n"]);
    }

    /// Starts a paragraph.
    pub fn comment(&mut self, text: &str) {
        self.line(format!("\n# {}", plain(text)));
    }

    /// Opens a device's block, and switches the device off so that it never runs on half of its values.
    pub fn start_device(&mut self, card: CardName, index: u8, name: &str) {
        let card = match card {
            // Only a signed number matches in both the 32-bit and the 64-bit isapnp.
            CardName::Serial(id, serial) => format!("CONFIGURE {id}/{}", serial.cast_signed()),
            CardName::Nth(id, nth) => format!("CONFIGURE {id}/#{nth}"),
            CardName::Number(csn) => format!("CSN {csn}"),
        };
        self.line(format!("({card} (LD {index}\n  (ACT N)"));
        if !name.is_empty() {
            self.line(format!("  (NAME \"{}\")", plain(name)));
        }
    }

    /// Gives the open device these values and further registers, and switches it on.
    ///
    /// `sets` are its configurations, the one that it uses first.
    pub fn activate(&mut self, resources: &[Resource], sets: &[Configuration], registers: &[(u8, u8)]) {
        for kind in Kind::ALL {
            for index in (0..).take(kind.registers()) {
                let resource = resources.iter().find(|r| (r.kind, r.index) == (kind, index.into()));
                let descriptor = sets.iter().find_map(|set| set.descriptor(kind, index.into()));
                let field = match descriptor {
                    Some(Descriptor::Memory(memory)) if memory.form != MemoryForm::Bits24 => {
                        Field::wide_memory(index)
                    }
                    _ if resource.is_some_and(|resource| resource.last > 0xff_ffff) => {
                        Field::wide_memory(index)
                    }
                    _ => Field::of(kind, index),
                };
                match (resource, descriptor) {
                    (Some(resource), _) => self.resource(resource, field, descriptor),
                    // Firmware may have left a value here.
                    (None, Some(_)) => self.pokes(field.writes(kind.unused())),
                    (None, None) => {}
                }
            }
        }
        self.pokes(registers.iter().copied());
        self.line("  (ACT Y)");
    }

    fn resource(&mut self, resource: &Resource, field: Field, descriptor: Option<&Descriptor>) {
        let (index, first, length) = (resource.index, resource.first, resource.span().length());
        match (resource.kind, descriptor) {
            (Kind::Io, _) => self.line(format!("  (IO {index} (SIZE {length}) (BASE {first:#06x}))")),
            (Kind::Irq, _) => {
                let offered = if let Some(Descriptor::Irq(irq)) = descriptor { irq.flags } else { 0 };
                let mode = IRQ_MODES.get(offered.trailing_zeros() as usize).unwrap_or(&IRQ_MODES[0]);
                self.line(format!("  (INT {index} (IRQ {first} (MODE {mode})))"));
            }
            (Kind::Dma, _) => self.line(format!("  (DMA {index} (CHANNEL {first}))")),
            (Kind::Mem, Some(Descriptor::Memory(memory))) => self.memory(resource, field, memory.flags),
            (Kind::Mem, _) => self.memory(resource, field, 0),
        }
    }

    /// The control register is poked, since isapnp gives up where its `MODE` does not read back.
    fn memory(&mut self, resource: &Resource, field: Field, flags: u8) {
        let Resource { index, first, .. } = *resource;
        let is_limit = flags & DECODES_UPPER_LIMIT != 0;
        let end =
            if is_limit { resource.last.wrapping_add(1) } else { resource.span().length().wrapping_neg() };
        let width = [0, 0b010, 0, 0b110][usize::from(flags >> 3 & 3)];
        if field.is_wide() {
            self.pokes(field.writes(first).chain(field.upper().writes(end)));
        } else {
            self.line(format!("  (MEM {index} (BASE {first:#08x}) (UPPER {:#08x}))", end & 0xff_ff00));
        }
        self.pokes([(field.mode(), width | u8::from(is_limit))].into_iter());
    }

    fn pokes(&mut self, writes: impl Iterator<Item = (u8, u8)>) {
        writes
            .for_each(|(register, value)| self.line(format!("  (REG {register:#04x} (POKE {value:#04x}))")));
    }

    /// Closes a device's block.
    pub fn end_device(&mut self) {
        self.line("))");
    }

    /// The whole text.
    pub fn finish(self) -> String {
        self.0 + "\n(WAITFORKEY)\n"
    }
}

/// Text from a card, without whatever could end a string or a comment, or start an escape.
fn plain(text: &str) -> String {
    text.trim().replace(|c| !matches!(c, ' '..='~') || matches!(c, '"' | '\\' | '%'), "?")
}
