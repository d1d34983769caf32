//! Addition, subtraction and logic.

use crate::x86::Width;
use crate::x86::cpu::Cpu;
use crate::x86::flags::{CARRY, Flags};
use crate::x86::operand::{Instruction, Operand};
use crate::x86::registers::AX;
use crate::x86::stop::Outcome;

/// Replaces the first operand with a function of both.
fn combine(
    cpu: &mut Cpu,
    op: &Instruction,
    function: impl Fn(&mut Flags, Width, u32, u32) -> u32,
) -> Outcome {
    let (left, right) = cpu.read_both(op)?;
    let result = function(&mut cpu.flags, op.width(), left, right);
    cpu.write(op, 0, result)
}

pub fn add(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.add(width, left, right, false))
}

pub fn adc(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.add(width, left, right, flags.has(CARRY)))
}

pub fn sub(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.subtract(width, left, right, false))
}

pub fn sbb(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.subtract(width, left, right, flags.has(CARRY)))
}

pub fn neg(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, value, _| flags.subtract(width, 0, value, false))
}

pub fn and(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.logic(width, left & right))
}

pub fn or(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.logic(width, left | right))
}

pub fn xor(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |flags, width, left, right| flags.logic(width, left ^ right))
}

pub fn not(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    combine(cpu, op, |_, _, value, _| !value)
}

pub fn cmp(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (left, right) = cpu.read_both(op)?;
    cpu.flags.subtract(op.width(), left, right, false);
    Ok(())
}

pub fn test(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (left, right) = cpu.read_both(op)?;
    cpu.flags.logic(op.width(), left & right);
    Ok(())
}

pub fn inc(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    count(cpu, op, Flags::add)
}

pub fn dec(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    count(cpu, op, Flags::subtract)
}

/// Adds or subtracts 1 and leaves CF alone.
fn count(
    cpu: &mut Cpu,
    op: &Instruction,
    function: impl Fn(&mut Flags, Width, u32, u32, bool) -> u32,
) -> Outcome {
    let (value, carry) = (cpu.read(op, 0)?, cpu.flags.has(CARRY));
    let result = function(&mut cpu.flags, op.width(), value, 1, false);
    cpu.flags.set(CARRY, carry);
    cpu.write(op, 0, result)
}

pub fn xadd(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (left, right) = cpu.read_both(op)?;
    let sum = cpu.flags.add(op.width(), left, right, false);
    // Memory is written before its address can change, and a register last, so that `xadd ax, ax` keeps the sum.
    if let Operand::Memory(_) = op.operands[0] {
        cpu.write(op, 0, sum)?;
        cpu.write(op, 1, left)
    } else {
        cpu.write(op, 1, left)?;
        cpu.write(op, 0, sum)
    }
}

pub fn cmpxchg(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (present, replacement) = cpu.read_both(op)?;
    let accumulator = AX.sized(op.width());
    if cpu.flags.subtract(op.width(), cpu.registers.get(accumulator), present, false) == 0 {
        return cpu.write(op, 0, replacement);
    }
    cpu.registers.set(accumulator, present);
    Ok(())
}
