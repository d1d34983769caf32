//! Remembers decoded instructions, since decoding costs several times as much as running.
//!
//! An entry is used only if its bytes equal those in memory at that moment. So code that changes itself
//! needs no special care, and neither do two addresses that share an entry.

use super::decode::decode;
use super::operand::Instruction;
use super::stop::Outcome;
use super::{FarPointer, Memory};

/// Enough for firmware's loops, and few enough to set up afresh for every call.
const ENTRIES: u32 = 1024;

#[derive(Clone, Copy)]
struct Entry {
    bytes: u128,
    /// Which bits of `bytes` belong to the instruction.
    mask: u128,
    instruction: Instruction,
}

pub(super) struct Cache(Box<[Option<Entry>]>);

impl Cache {
    pub fn new() -> Self {
        Self(vec![None; ENTRIES as usize].into_boxed_slice())
    }

    #[inline]
    pub fn fetch(&mut self, memory: &Memory, at: FarPointer) -> Outcome<&Instruction> {
        let window = memory.window(at);
        let bytes = u128::from_le_bytes(window);
        let slot = &mut self.0[(at.linear() % ENTRIES) as usize];
        if slot.as_ref().is_some_and(|entry| (entry.bytes ^ bytes) & entry.mask != 0) {
            *slot = None;
        }
        match slot {
            Some(entry) => Ok(&entry.instruction),
            None => {
                let instruction = decode(&window)?;
                let mask = (1 << (8 * instruction.length)) - 1;
                Ok(&slot.insert(Entry { bytes, mask, instruction }).instruction)
            }
        }
    }
}
