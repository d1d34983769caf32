//! The processor's state, and the accesses that all instructions share: operands, stack and jumps.

use super::cache::Cache;
use super::flags::Flags;
use super::instructions::SystemRegisters;
use super::operand::{Instruction, Operand};
use super::registers::{DI, Registers, SP, Segment};
use super::stop::{Outcome, stop};
use super::width::low_word;
use super::{FarPointer, Memory, PortBus, Reason, Width};

/// Every real mode segment is this long, whatever the address size (80386 manual, section 14.7).
const SEGMENT_SIZE: u32 = 0x1_0000;

pub(super) struct Cpu<'a> {
    pub registers: Registers,
    pub flags: Flags,
    /// Wider than an offset, since it reaches 10000h after the segment's last instruction.
    pub ip: u32,
    pub system: SystemRegisters,
    pub ports: &'a mut dyn PortBus,
    memory: &'a mut Memory,
}

impl<'a> Cpu<'a> {
    pub fn new(memory: &'a mut Memory, ports: &'a mut dyn PortBus) -> Self {
        let (registers, flags, system) = Default::default();
        Self { registers, flags, ip: 0, system, ports, memory }
    }

    /// CS:IP.
    pub fn position(&self) -> FarPointer {
        FarPointer { segment: self.registers.segment(Segment::Cs), offset: low_word(self.ip) }
    }

    /// Runs one instruction, or one iteration of a `rep`.
    #[inline]
    pub fn step(&mut self, cache: &mut Cache) -> Outcome {
        let instruction = cache.fetch(self.memory, self.position())?;
        let length = u32::from(instruction.length);
        within_segment(self.ip, length)?;
        self.ip += length;
        (instruction.action)(self, instruction)
    }

    /// The value of the instruction's operand with this index.
    #[inline]
    pub fn read(&self, instruction: &Instruction, index: usize) -> Outcome<u32> {
        match instruction.operands[index] {
            Operand::Register(register) => Ok(self.registers.get(register)),
            Operand::Immediate(_, value) => Ok(value),
            Operand::Segment(segment) => Ok(self.registers.segment(segment).into()),
            Operand::Memory(width) => self.load(instruction.address.segment, self.offset(instruction), width),
            Operand::Destination(width) => self.load(Segment::Es, self.destination(instruction), width),
        }
    }

    /// Stores as much of `value` as fits in the operand with this index.
    #[inline]
    pub fn write(&mut self, instruction: &Instruction, index: usize, value: u32) -> Outcome {
        match instruction.operands[index] {
            Operand::Register(register) => self.registers.set(register, value),
            Operand::Segment(segment) => self.registers.set_segment(segment, low_word(value)),
            Operand::Memory(width) => {
                self.store(instruction.address.segment, self.offset(instruction), width, value)?;
            }
            Operand::Destination(width) => {
                self.store(Segment::Es, self.destination(instruction), width, value)?
            }
            // No encoding has a constant for a destination.
            Operand::Immediate(..) => {}
        }
        Ok(())
    }

    /// The first two operands.
    #[inline]
    pub fn read_both(&self, instruction: &Instruction) -> Outcome<(u32, u32)> {
        Ok((self.read(instruction, 0)?, self.read(instruction, 1)?))
    }

    /// The two adjacent values that make up a memory operand such as a far pointer.
    pub fn read_pair(&self, instruction: &Instruction, first: Width, second: Width) -> Outcome<(u32, u32)> {
        let (segment, [low, high]) = (instruction.address.segment, self.pair_offsets(instruction, first));
        Ok((self.load(segment, low, first)?, self.load(segment, high, second)?))
    }

    /// Each half of a pair has an address of its own, so with 16-bit addressing the second can wrap to 0.
    pub fn pair_offsets(&self, instruction: &Instruction, first: Width) -> [u32; 2] {
        let offset = self.offset(instruction);
        [offset, offset.wrapping_add(first.bytes()) & instruction.address_size.mask()]
    }

    /// The effective address of the memory operand.
    pub fn offset(&self, instruction: &Instruction) -> u32 {
        let address = &instruction.address;
        let mut offset = address.displacement;
        if let Some(base) = address.base {
            offset = offset.wrapping_add(self.registers.get(base));
        }
        if let Some(index) = address.index {
            offset = offset.wrapping_add(self.registers.get(index).wrapping_mul(address.scale.into()));
        }
        offset & instruction.address_size.mask()
    }

    fn destination(&self, instruction: &Instruction) -> u32 {
        self.registers.get(DI.sized(instruction.address_size))
    }

    pub fn load(&self, segment: Segment, offset: u32, width: Width) -> Outcome<u32> {
        Ok(self.memory.read(self.locate(segment, offset, width)?, width))
    }

    pub fn store(&mut self, segment: Segment, offset: u32, width: Width, value: u32) -> Outcome {
        self.memory.write(self.locate(segment, offset, width)?, width, value);
        Ok(())
    }

    #[inline]
    fn locate(&self, segment: Segment, offset: u32, width: Width) -> Outcome<FarPointer> {
        within_segment(offset, width.bytes())?;
        Ok(FarPointer { segment: self.registers.segment(segment), offset: low_word(offset) })
    }

    /// The stack pointer is SP, never ESP, whatever the prefixes.
    pub fn push(&mut self, width: Width, value: u32) -> Outcome {
        let top = self.registers.subtract(SP, width.bytes());
        self.store(Segment::Ss, top, width, value)
    }

    pub fn pop(&mut self, width: Width) -> Outcome<u32> {
        let top = self.registers.get(SP);
        self.registers.add(SP, width.bytes());
        self.load(Segment::Ss, top, width)
    }

    #[inline]
    pub fn jump(&mut self, offset: u32) -> Outcome {
        within_segment(offset, 1)?;
        self.ip = offset;
        Ok(())
    }

    pub fn jump_far(&mut self, segment: u16, offset: u32) -> Outcome {
        self.registers.set_segment(Segment::Cs, segment);
        self.jump(offset)
    }
}

#[inline]
fn within_segment(offset: u32, length: u32) -> Outcome {
    if offset > SEGMENT_SIZE - length { stop(Reason::SegmentLimit(offset)) } else { Ok(()) }
}
