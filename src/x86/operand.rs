//! A decoded instruction and its operands, in the form that is quickest to run.

use super::Width;
use super::cpu::Cpu;
use super::registers::{Register, Segment};
use super::stop::Outcome;

/// What an instruction does. By the time it runs, IP already points at the next one.
pub(super) type Action = fn(&mut Cpu, &Instruction) -> Outcome;

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub action: Action,
    /// In Intel's order: the destination comes first.
    pub operands: [Operand; 3],
    /// Where an [`Operand::Memory`] is. No instruction has two.
    pub address: Address,
    /// Word, or Dword after a 66h prefix, even if the operands are bytes.
    pub operand_size: Width,
    /// Word, or Dword after a 67h prefix.
    pub address_size: Width,
    pub repeat: Option<Repeat>,
    /// The byte after the prefixes and any 0Fh.
    pub opcode: u8,
    pub length: u8,
}

impl Instruction {
    /// The width of the first operand.
    #[inline]
    pub fn width(&self) -> Width {
        self.operands[0].width()
    }
}

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(Register),
    Segment(Segment),
    /// At the instruction's [`Address`]. For a pair, such as a far pointer, the width is that of the first half.
    Memory(Width),
    /// At ES:DI, the destination of a string instruction.
    Destination(Width),
    /// Already sign-extended where the encoding asks for it. A near branch has its distance here.
    Immediate(Width, u32),
}

impl Operand {
    /// Stands for an operand that the instruction does not have. A plain `ret` is thus a `ret 0`.
    pub const ABSENT: Self = Self::Immediate(Width::Word, 0);

    #[inline]
    pub fn width(self) -> Width {
        match self {
            Self::Register(register) => register.width,
            Self::Segment(_) => Width::Word,
            Self::Memory(width) | Self::Destination(width) | Self::Immediate(width, _) => width,
        }
    }
}

/// `segment:[base + index * scale + displacement]`.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub segment: Segment,
    pub base: Option<Register>,
    pub index: Option<Register>,
    pub scale: u8,
    pub displacement: u32,
}

/// The F3h and F2h prefixes. Only `cmps` and `scas` tell them apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeat {
    WhileEqual,
    WhileDifferent,
}
