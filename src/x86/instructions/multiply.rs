//! Multiplication and division, whose double-width value lives in AH:AL, DX:AX or EDX:EAX.

use crate::x86::cpu::Cpu;
use crate::x86::flags::{CARRY, OVERFLOW};
use crate::x86::operand::Instruction;
use crate::x86::registers::{AH, AX, DX, Register};
use crate::x86::stop::{Outcome, stop};
use crate::x86::{Reason, Width};

pub fn mul(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.width();
    let product = u64::from(cpu.registers.get(AX.sized(width))) * u64::from(cpu.read(op, 0)?);
    cpu.flags.set(CARRY | OVERFLOW, product > width.mask().into());
    set_halves(cpu, width, product >> width.bits(), product);
    Ok(())
}

pub fn imul_accumulator(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.width();
    let product = signed_product(cpu, width, cpu.registers.get(AX.sized(width)), cpu.read(op, 0)?);
    set_halves(cpu, width, product >> width.bits(), product);
    Ok(())
}

/// Multiplies operand 1 by the operand with index `factor`, into operand 0.
pub fn imul_operands(cpu: &mut Cpu, op: &Instruction, factor: usize) -> Outcome {
    let product = signed_product(cpu, op.width(), cpu.read(op, 1)?, cpu.read(op, factor)?);
    cpu.write(op, 0, op.width().truncate(product))
}

fn signed_product(cpu: &mut Cpu, width: Width, left: u32, right: u32) -> u64 {
    let product = i64::from(width.signed(left)) * i64::from(width.signed(right));
    cpu.flags.set(CARRY | OVERFLOW, !fits_signed(width, product));
    product.cast_unsigned()
}

pub fn div(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.width();
    let (dividend, divisor) = (dividend(cpu, width), u64::from(cpu.read(op, 0)?));
    let Some(quotient) = dividend.checked_div(divisor).filter(|&quotient| quotient <= width.mask().into())
    else {
        return stop(Reason::Divide);
    };
    set_halves(cpu, width, dividend % divisor, quotient);
    Ok(())
}

pub fn idiv(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.width();
    let spare = 64 - 2 * width.bits();
    let dividend = (dividend(cpu, width) << spare).cast_signed() >> spare;
    let divisor = i64::from(width.signed(cpu.read(op, 0)?));
    let Some(quotient) = dividend.checked_div(divisor).filter(|&quotient| fits_signed(width, quotient))
    else {
        return stop(Reason::Divide);
    };
    set_halves(cpu, width, (dividend % divisor).cast_unsigned(), quotient.cast_unsigned());
    Ok(())
}

fn fits_signed(width: Width, value: i64) -> bool {
    i64::from(width.signed(width.truncate(value.cast_unsigned()))) == value
}

fn high_half(width: Width) -> Register {
    if width == Width::Byte { AH } else { DX.sized(width) }
}

fn dividend(cpu: &Cpu, width: Width) -> u64 {
    let (high, low) = (cpu.registers.get(high_half(width)), cpu.registers.get(AX.sized(width)));
    (u64::from(high) << width.bits()) | u64::from(low)
}

fn set_halves(cpu: &mut Cpu, width: Width, high: u64, low: u64) {
    cpu.registers.set(high_half(width), width.truncate(high));
    cpu.registers.set(AX.sized(width), width.truncate(low));
}
