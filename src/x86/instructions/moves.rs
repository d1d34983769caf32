//! Moves between registers, memory and ports.

use crate::x86::cpu::Cpu;
use crate::x86::operand::Instruction;
use crate::x86::registers::{AH, AL, AX, DX, Segment};
use crate::x86::stop::Outcome;
use crate::x86::width::low_word;
use crate::x86::{Reason, Width};

/// Also `movzx`, since values are read with their spare bits zero.
pub fn mov(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, cpu.read(op, 1)?)
}

pub fn movsx(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, op.operands[1].width().signed(cpu.read(op, 1)?).cast_unsigned())
}

/// A memory operand always comes first, so it is written before its address can change.
pub fn xchg(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (left, right) = cpu.read_both(op)?;
    cpu.write(op, 0, right)?;
    cpu.write(op, 1, left)
}

pub fn bswap(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, cpu.read(op, 0)?.swap_bytes())
}

pub fn lea(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, cpu.offset(op))
}

/// The one operand is `[bx + al]`.
pub fn xlat(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.registers.set(AL, cpu.read(op, 0)?);
    Ok(())
}

/// Also `cwde`.
pub fn cbw(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let half = if op.operand_size == Width::Word { Width::Byte } else { Width::Word };
    cpu.registers.set(AX.sized(op.operand_size), half.signed(cpu.registers.get(AX)).cast_unsigned());
    Ok(())
}

/// Also `cdq`.
pub fn cwd(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.operand_size;
    let negative = width.is_negative(cpu.registers.get(AX.sized(width)));
    cpu.registers.set(DX.sized(width), if negative { u32::MAX } else { 0 });
    Ok(())
}

pub fn lahf(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    cpu.registers.set(AH, cpu.flags.bits());
    Ok(())
}

pub fn sahf(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    cpu.flags.load(Width::Byte, cpu.registers.get(AH));
    Ok(())
}

pub fn load_far_pointer(cpu: &mut Cpu, op: &Instruction, into: Segment) -> Outcome {
    let (offset, segment) = cpu.read_pair(op, op.width(), Width::Word)?;
    cpu.registers.set_segment(into, low_word(segment));
    cpu.write(op, 0, offset)
}

pub fn input(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let port = low_word(cpu.read(op, 1)?);
    let value = cpu.ports.read(port, op.width()).map_err(Reason::Port)?;
    cpu.write(op, 0, value)
}

pub fn output(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (port, value) = cpu.read_both(op)?;
    Ok(cpu.ports.write(low_word(port), op.operands[1].width(), value).map_err(Reason::Port)?)
}
