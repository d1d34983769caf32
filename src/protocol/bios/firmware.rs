//! Calls the real mode entry point in the interpreter (§4.4).
//!
//! The stack and the buffers lie where video memory would be, since no firmware keeps anything there.

use super::{
    Header,
    function::{Function, check_return_code},
    image::Image,
    port_policy::PortPolicy,
};
use crate::{
    Code, Error,
    x86::{Call, FarPointer, far_call},
};

const STACK: FarPointer = FarPointer { segment: 0xa000, offset: 0x4000 };
/// The first of the words that arguments point to. Each has a paragraph of its own, since firmware writes
/// words where the specification says bytes.
const CELLS: FarPointer = FarPointer { segment: 0xaf00, offset: 0 };
/// A whole segment, since most functions are not told its size.
const BUFFER: FarPointer = FarPointer { segment: 0xb000, offset: 0 };
/// How much of the buffer is read. Real nodes and tables stay under 256 bytes.
pub(super) const BUFFER_SIZE: u16 = 0x1000;
/// What the buffer is filled with, to show where nothing was written. No id, APM id or tag looks like it.
pub(super) const UNWRITTEN: u8 = 0xa5;

/// An argument between the function's number and the data segment.
#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    Word(u16),
    /// A pointer to a word with this value.
    Cell(u16),
    /// A pointer to a buffer that starts with these bytes.
    Buffer(&'a [u8]),
}

/// What a call left behind.
pub(super) struct Reply {
    pub code: u16,
    /// The first cell.
    pub cell: u16,
    pub buffer: Vec<u8>,
    /// It rests on a port that the firmware did not really reach.
    pub unverified: bool,
    /// It rests on real hardware, so the same call may answer differently later.
    pub live: bool,
    pub steps: u64,
}

impl Reply {
    /// The reply, unless its return code is an error.
    pub fn succeeded(self) -> Result<Self, Error> {
        check_return_code(self.code).map(|()| self)
    }
}

pub(super) struct Firmware {
    image: Image,
    entry: FarPointer,
    data_segment: u16,
    pub policy: PortPolicy,
}

impl Firmware {
    pub fn new(image: Image, header: &Header, policy: PortPolicy) -> Self {
        let entry =
            FarPointer { segment: header.real_mode_code_segment, offset: header.real_mode_entry_offset };
        Self { image, entry, data_segment: header.real_mode_data_segment, policy }
    }

    /// Makes one call. It is an error if it does not return; the return code is not looked at.
    pub fn call(&mut self, function: Function, arguments: &[Argument]) -> Result<Reply, Error> {
        let sets = function == Function::SetNode;
        // A set that is cut short must not leave the copy believing in what the hardware never got.
        let snapshot = sets.then(|| self.image.snapshot());
        let words = self.marshal(function, arguments);
        let call = Call {
            entry: self.entry,
            stack: STACK,
            arguments: &words,
            data_segment: self.data_segment,
            budget: function.budget(),
        };
        let mut traffic = self.policy.begin(sets);
        let outcome = far_call(&mut self.image.memory, &mut traffic, &call);
        let (unverified, live) = (traffic.unverified, traffic.live);
        traffic.end();
        let returned = outcome.map_err(|stopped| {
            snapshot.into_iter().for_each(|snapshot| self.image.roll_back(snapshot));
            Error::new(Code::Firmware, stopped.to_string())
        })?;
        let memory = &self.image.memory;
        Ok(Reply {
            code: returned.ax,
            cell: memory.bytes(CELLS.linear(), 2).try_into().map_or(0, u16::from_le_bytes),
            buffer: memory.bytes(BUFFER.linear(), BUFFER_SIZE.into()).to_vec(),
            unverified,
            live,
            steps: returned.steps,
        })
    }

    /// Fills the cells and the buffer, and gives the words for the stack.
    fn marshal(&mut self, function: Function, arguments: &[Argument]) -> Vec<u16> {
        let memory = &mut self.image.memory;
        memory.load(BUFFER.linear(), &[UNWRITTEN; BUFFER_SIZE as usize]);
        let mut words = vec![function.number().into()];
        let mut cell = CELLS;
        for argument in arguments {
            match *argument {
                Argument::Word(word) => words.push(word),
                Argument::Cell(value) => {
                    memory.load(cell.linear(), &value.to_le_bytes());
                    words.extend([cell.offset, cell.segment]);
                    cell.segment += 1;
                }
                Argument::Buffer(bytes) => {
                    memory.load(BUFFER.linear(), bytes);
                    words.extend([BUFFER.offset, BUFFER.segment]);
                }
            }
        }
        words.push(self.data_segment);
        words
    }
}
