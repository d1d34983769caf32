//! Single bits and single flags.

use crate::x86::cpu::Cpu;
use crate::x86::flags::{CARRY, ZERO};
use crate::x86::operand::{Instruction, Operand};
use crate::x86::registers::AL;
use crate::x86::stop::Outcome;

/// Copies a bit to CF, then lets `change` make a new value from the old one and the bit's mask.
pub fn test_bit(cpu: &mut Cpu, op: &Instruction, change: Option<fn(u32, u32) -> u32>) -> Outcome {
    let (width, position) = (op.width(), cpu.read(op, 1)?);
    let mut op = *op;
    // A position in a register is signed, and reaches the words before and after a memory operand.
    if let Operand::Register(_) = op.operands[1] {
        let distance = (width.signed(position) >> 3).cast_unsigned() & !(width.bytes() - 1);
        op.address.displacement = op.address.displacement.wrapping_add(distance);
    }
    let (value, bit) = (cpu.read(&op, 0)?, 1 << (position % width.bits()));
    cpu.flags.set(CARRY, value & bit != 0);
    change.map_or(Ok(()), |change| cpu.write(&op, 0, change(value, bit)))
}

/// `bsf` and `bsr`. Without a set bit, `find` is not asked and the destination keeps its value.
pub fn scan(cpu: &mut Cpu, op: &Instruction, find: fn(u32) -> u32) -> Outcome {
    let value = cpu.read(op, 1)?;
    cpu.flags.set(ZERO, value == 0);
    if value == 0 { Ok(()) } else { cpu.write(op, 0, find(value)) }
}

pub fn setcc(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, cpu.flags.meet(op.opcode).into())
}

/// Opcode D6h, which the manual omits although every processor has it.
pub fn salc(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    cpu.registers.set(AL, if cpu.flags.has(CARRY) { 0xff } else { 0 });
    Ok(())
}

pub fn set_flag(cpu: &mut Cpu, flag: u32, on: bool) -> Outcome {
    cpu.flags.set(flag, on);
    Ok(())
}
