//! Everything that a real mode address can reach, as a private copy.

use std::alloc::{Layout, handle_alloc_error};
use std::fmt;

use memmap2::MmapMut;

use super::Width;

/// One MiB and the HMA. The highest address is 10FFEFh, so a whole [`Window`] fits behind every address.
const SIZE: usize = 0x11_0000;

/// The bytes at an instruction's address. The longest instruction has 15.
pub(super) type Window = [u8; 16];

/// A real mode address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FarPointer {
    /// Where the segment starts, in units of 16 bytes.
    pub segment: u16,
    /// Bytes from the start of the segment.
    pub offset: u16,
}

impl FarPointer {
    /// The address in [`Memory`]. It does not wrap at 1 MiB: the A20 gate is open.
    pub const fn linear(self) -> u32 {
        self.segment as u32 * 16 + self.offset as u32
    }
}

impl fmt::Display for FarPointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.segment, self.offset)
    }
}

/// The first MiB and the HMA, all of it writable.
///
/// It is a mapping of its own, so only the pages that are written become resident, and only until it is dropped.
/// On the heap, glibc would clear the whole of a reused block and keep it afterwards.
pub struct Memory(MmapMut);

impl Memory {
    /// All zeros.
    pub fn new() -> Self {
        Self(MmapMut::map_anon(SIZE).unwrap_or_else(|_| handle_alloc_error(Layout::new::<[u8; SIZE]>())))
    }

    /// Copies `bytes` to `address`, dropping those past the end.
    pub fn load(&mut self, address: u32, bytes: &[u8]) {
        let room = &mut self.0[clamp(address)..];
        let length = bytes.len().min(room.len());
        room[..length].copy_from_slice(&bytes[..length]);
    }

    /// The `length` bytes at `address`, or as many of them as exist.
    pub fn bytes(&self, address: u32, length: u32) -> &[u8] {
        &self.0[clamp(address)..clamp(address.saturating_add(length))]
    }

    #[inline]
    pub(super) fn window(&self, at: FarPointer) -> Window {
        self.0[clamp(at.linear())..].first_chunk().copied().unwrap_or_default()
    }

    #[inline]
    pub(super) fn read(&self, at: FarPointer, width: Width) -> u32 {
        let dword = self.0[clamp(at.linear())..].first_chunk().copied().unwrap_or_default();
        u32::from_le_bytes(dword) & width.mask()
    }

    #[inline]
    pub(super) fn write(&mut self, at: FarPointer, width: Width, value: u32) {
        if let Some(dword) = self.0[clamp(at.linear())..].first_chunk_mut::<4>() {
            let bytes = value.to_le_bytes();
            match width {
                Width::Byte => dword[0] = bytes[0],
                Width::Word => [dword[0], dword[1]] = [bytes[0], bytes[1]],
                Width::Dword => *dword = bytes,
            }
        }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self::new()
    }
}

#[inline]
fn clamp(address: u32) -> usize {
    usize::try_from(address).map_or(SIZE, |index| index.min(SIZE))
}
