//! Jumps, loops, calls and returns.

use super::stack;
use crate::x86::Width;
use crate::x86::cpu::Cpu;
use crate::x86::flags::ZERO;
use crate::x86::operand::{Instruction, Operand};
use crate::x86::registers::{CX, SP, Segment};
use crate::x86::stop::Outcome;
use crate::x86::width::low_word;

/// A 16-bit jump wraps around its segment; a 32-bit one can leave it, which is a fault.
pub fn jmp_relative(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.jump(cpu.ip.wrapping_add(cpu.read(op, 0)?) & op.operand_size.mask())
}

pub fn jmp_indirect(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.jump(cpu.read(op, 0)?)
}

pub fn jmp_far(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (offset, segment) = far_target(cpu, op)?;
    cpu.jump_far(low_word(segment), offset)
}

pub fn jcc(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    jump_if(cpu, op, cpu.flags.meet(op.opcode))
}

/// Here and in the loops it is the address size that chooses between CX and ECX.
pub fn jcxz(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    jump_if(cpu, op, cpu.registers.get(CX.sized(op.address_size)) == 0)
}

pub fn loop_if(cpu: &mut Cpu, op: &Instruction, condition: bool) -> Outcome {
    let remaining = cpu.registers.subtract(CX.sized(op.address_size), 1);
    jump_if(cpu, op, remaining != 0 && condition)
}

pub fn loope(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    loop_if(cpu, op, cpu.flags.has(ZERO))
}

pub fn loopne(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    loop_if(cpu, op, !cpu.flags.has(ZERO))
}

pub fn call_relative(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.push(op.operand_size, cpu.ip)?;
    jmp_relative(cpu, op)
}

pub fn call_indirect(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let target = cpu.read(op, 0)?;
    cpu.push(op.operand_size, cpu.ip)?;
    cpu.jump(target)
}

pub fn call_far(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (offset, segment) = far_target(cpu, op)?;
    cpu.push(op.operand_size, cpu.registers.segment(Segment::Cs).into())?;
    cpu.push(op.operand_size, cpu.ip)?;
    cpu.jump_far(low_word(segment), offset)
}

pub fn ret(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let offset = cpu.pop(op.operand_size)?;
    cpu.registers.add(SP, cpu.read(op, 0)?);
    cpu.jump(offset)
}

pub fn retf(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (offset, segment) = (cpu.pop(op.operand_size)?, cpu.pop(op.operand_size)?);
    cpu.registers.add(SP, cpu.read(op, 0)?);
    cpu.jump_far(low_word(segment), offset)
}

pub fn iret(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    retf(cpu, op)?;
    stack::popf(cpu, op)
}

fn jump_if(cpu: &mut Cpu, op: &Instruction, condition: bool) -> Outcome {
    if condition { jmp_relative(cpu, op) } else { Ok(()) }
}

/// The offset and the segment, from memory or from the instruction itself.
fn far_target(cpu: &Cpu, op: &Instruction) -> Outcome<(u32, u32)> {
    match op.operands[0] {
        Operand::Memory(width) => cpu.read_pair(op, width, Width::Word),
        _ => cpu.read_both(op),
    }
}
