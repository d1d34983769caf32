//! The private copy of the firmware's memory.
//!
//! Only what firmware can need is copied: its own segments, the BIOS data area and the extended one. The
//! rest reads as zeros and costs no resident memory. Video memory is never read.

use std::{collections::BTreeSet, io, ops::Range};

use nix::errno::Errno;

use super::Header;
use crate::{Code, Error, hardware::read_physical, host::Root, x86::Memory};

/// Where the header is, and most of the firmware.
pub(super) const BIOS_SEGMENT: Range<u32> = 0xf_0000..0x10_0000;
/// The lower half of a 128 KiB firmware.
const LOWER_SEGMENT: Range<u32> = 0xe_0000..0xf_0000;
const VIDEO: Range<u32> = 0xa_0000..0xc_0000;
/// Where an extended BIOS data area can start. It ends at video memory.
const EBDA: Range<u32> = 0x8_0000..VIDEO.start;
/// The word of the BIOS data area that holds its segment.
const EBDA_POINTER: u32 = 0x40e;
const PAGE: u32 = 0x1000;

/// Where the firmware comes from.
#[derive(Clone, Debug)]
pub enum Source {
    /// `dev/mem` under this root, with `sys` for PCI configuration and the board's name.
    Machine(Root),
    /// These bytes at F0000h, and nothing else.
    Simulated(Vec<u8>),
}

impl Source {
    pub(super) fn root(&self) -> Option<&Root> {
        match self {
            Self::Machine(root) => Some(root),
            Self::Simulated(_) => None,
        }
    }

    /// The bytes from F0000h on; fewer than 64 KiB if a file is short.
    pub(super) fn bios_segment(&self) -> Result<Vec<u8>, Error> {
        match self {
            Self::Machine(root) => read(root, BIOS_SEGMENT),
            Self::Simulated(bytes) => Ok(bytes.iter().copied().take(BIOS_SEGMENT.len()).collect()),
        }
    }
}

fn read(root: &Root, range: Range<u32>) -> Result<Vec<u8>, Error> {
    let path = root.path("dev/mem");
    read_physical(&path, range.clone()).map_err(|error: io::Error| {
        let path = path.display();
        let why = match error.raw_os_error().map(Errno::from_raw) {
            Some(Errno::ENOENT | Errno::ENXIO) => format!("there is no {path}"),
            Some(Errno::EACCES) => format!("only root may read {path} (EACCES)"),
            Some(Errno::EPERM) => {
                format!("{path} is refused (EPERM): the kernel is in lockdown, or CAP_SYS_RAWIO is missing")
            }
            _ => format!("cannot map {:#x}-{:#x} of {path}: {error}", range.start, range.end - 1),
        };
        Error::new(Code::Firmware, why)
    })
}

/// The copy, and which of its pages are the firmware's.
pub(super) struct Image {
    pub memory: Memory,
    pages: BTreeSet<u32>,
}

/// The firmware's pages as they were at one moment.
pub(super) struct Snapshot(Vec<(u32, Vec<u8>)>);

impl Image {
    /// Copies the firmware. A part that cannot be read stays zero, and is added to `problems`.
    pub fn copy(source: &Source, bios_segment: &[u8], header: &Header, problems: &mut Vec<Error>) -> Self {
        let mut image = Self { memory: Memory::new(), pages: pages(BIOS_SEGMENT).collect() };
        image.memory.load(BIOS_SEGMENT.start, bios_segment);
        let Some(root) = source.root() else { return image };
        let segment = |segment: u16| u32::from(segment) * 16..u32::from(segment) * 16 + 0x1_0000;
        let named = [header.real_mode_code_segment, header.real_mode_data_segment].map(segment);
        for range in [0..PAGE, LOWER_SEGMENT].into_iter().chain(named) {
            problems.extend(image.add(root, range).err());
        }
        let pointer = image.memory.bytes(EBDA_POINTER, 2).try_into().map_or(0, u16::from_le_bytes);
        let ebda = segment(pointer).start;
        if EBDA.contains(&ebda) {
            problems.extend(image.add(root, ebda..EBDA.end).err());
        }
        image
    }

    /// Copies the pages of `range` that are not there yet, a run at a time.
    fn add(&mut self, root: &Root, range: Range<u32>) -> Result<(), Error> {
        let wanted =
            |page: &u32| *page < BIOS_SEGMENT.end && !VIDEO.contains(page) && !self.pages.contains(page);
        let missing: Vec<u32> = pages(range).filter(wanted).collect();
        for run in missing.chunk_by(|page, next| page + PAGE == *next) {
            let bytes = read(root, run[0]..run[run.len() - 1] + PAGE)?;
            self.pages.extend(run);
            for (page, bytes) in run.iter().zip(bytes.chunks(PAGE as usize)) {
                // A page that is never written stays unmapped.
                if bytes.iter().any(|byte| *byte != 0) {
                    self.memory.load(*page, bytes);
                }
            }
        }
        Ok(())
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.pages.iter().map(|&page| (page, self.memory.bytes(page, PAGE).to_vec())).collect())
    }

    pub fn roll_back(&mut self, Snapshot(pages): Snapshot) {
        for (page, bytes) in pages {
            if self.memory.bytes(page, PAGE) != bytes {
                self.memory.load(page, &bytes);
            }
        }
    }
}

/// The start of every page that `range` touches.
fn pages(range: Range<u32>) -> impl Iterator<Item = u32> {
    (range.start / PAGE..range.end.div_ceil(PAGE)).map(|number| number * PAGE)
}
