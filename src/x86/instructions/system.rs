//! Interrupts, which end the call, and the system registers (80386 manual, section 4.1).
//!
//! The system registers hold what is written and affect nothing. Firmware reads CR0 to learn which mode it
//! was called in, and loads the descriptor tables on its way to a mode switch.

use crate::x86::cpu::Cpu;
use crate::x86::flags::OVERFLOW;
use crate::x86::operand::Instruction;
use crate::x86::stop::{Outcome, stop};
use crate::x86::width::low_byte;
use crate::x86::{Reason, Width};

const PROTECTION_ENABLE: u32 = 1 << 0;
const TASK_SWITCHED: u32 = 1 << 3;
/// Always set from the 486 on.
const EXTENSION_TYPE: u32 = 1 << 4;
const PAGING: u32 = 1 << 31;
/// The part of CR0 that `lmsw` writes.
const STATUS_BITS: u32 = 0x0f;

#[derive(Clone, Copy)]
struct Table {
    limit: u32,
    base: u32,
}

pub struct SystemRegisters {
    control: [u32; 4],
    descriptors: Table,
    interrupts: Table,
}

impl Default for SystemRegisters {
    fn default() -> Self {
        Self {
            control: [EXTENSION_TYPE, 0, 0, 0],
            descriptors: Table { limit: 0xffff, base: 0 },
            interrupts: Table { limit: 0x03ff, base: 0 },
        }
    }
}

/// Also `wait` and the cache flushes, as there is neither an FPU nor a cache.
pub fn nop(_: &mut Cpu, _: &Instruction) -> Outcome {
    Ok(())
}

pub fn hlt(_: &mut Cpu, _: &Instruction) -> Outcome {
    stop(Reason::Halt)
}

pub fn int(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    stop(Reason::Interrupt(low_byte(cpu.read(op, 0)?)))
}

pub fn int1(_: &mut Cpu, _: &Instruction) -> Outcome {
    stop(Reason::Interrupt(1))
}

pub fn int3(_: &mut Cpu, _: &Instruction) -> Outcome {
    stop(Reason::Interrupt(3))
}

pub fn into(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    if cpu.flags.has(OVERFLOW) { stop(Reason::Interrupt(4)) } else { Ok(()) }
}

pub fn bound(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.width();
    let (lowest, highest) = cpu.read_pair(op, width, width)?;
    let index = width.signed(cpu.read(op, 0)?);
    if (width.signed(lowest)..=width.signed(highest)).contains(&index) { Ok(()) } else { stop(Reason::Bound) }
}

pub fn read_control_register(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, cpu.system.control[cpu.read(op, 1)? as usize % 4])
}

pub fn write_control_register(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    match cpu.read_both(op)? {
        (0, value) => return set_cr0(cpu, value),
        (number, value) => cpu.system.control[number as usize % 4] = value,
    }
    Ok(())
}

pub fn smsw(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.write(op, 0, cpu.system.control[0])
}

pub fn lmsw(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    set_cr0(cpu, (cpu.system.control[0] & !STATUS_BITS) | (cpu.read(op, 0)? & STATUS_BITS))
}

pub fn clts(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    set_cr0(cpu, cpu.system.control[0] & !TASK_SWITCHED)
}

fn set_cr0(cpu: &mut Cpu, value: u32) -> Outcome {
    if value & (PROTECTION_ENABLE | PAGING) != 0 {
        return stop(Reason::ModeSwitch);
    }
    cpu.system.control[0] = value | EXTENSION_TYPE;
    Ok(())
}

pub fn lgdt(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.system.descriptors = load_table(cpu, op)?;
    Ok(())
}

pub fn lidt(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.system.interrupts = load_table(cpu, op)?;
    Ok(())
}

pub fn sgdt(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    store_table(cpu, op, cpu.system.descriptors)
}

pub fn sidt(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    store_table(cpu, op, cpu.system.interrupts)
}

/// Without a 66h prefix the base has the 286's 24 bits.
fn load_table(cpu: &Cpu, op: &Instruction) -> Outcome<Table> {
    let (limit, base) = cpu.read_pair(op, Width::Word, Width::Dword)?;
    Ok(Table { limit, base: if op.operand_size == Width::Word { base & 0x00ff_ffff } else { base } })
}

fn store_table(cpu: &mut Cpu, op: &Instruction, table: Table) -> Outcome {
    let [limit, base] = cpu.pair_offsets(op, Width::Word);
    cpu.store(op.address.segment, limit, Width::Word, table.limit)?;
    cpu.store(op.address.segment, base, Width::Dword, table.base)
}
