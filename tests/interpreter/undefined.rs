//! The flags that Intel's manuals leave undefined, and in which real processors differ.

use iced_x86::{Instruction, MemorySize, Mnemonic, OpKind};

const CF: u32 = 0x001;
const PF: u32 = 0x004;
const AF: u32 = 0x010;
const ZF: u32 = 0x040;
const SF: u32 = 0x080;
const OF: u32 = 0x800;

/// The flags that mean nothing after `instruction`, if it ran with this value in ECX.
pub fn undefined_flags(instruction: &Instruction, ecx: u32) -> u32 {
    use Mnemonic::*;
    match instruction.mnemonic() {
        And | Or | Xor | Test => AF,
        Mul | Imul => SF | ZF | AF | PF,
        Div | Idiv => OF | SF | ZF | AF | PF | CF,
        Daa | Das => OF,
        Aaa | Aas => OF | SF | ZF | PF,
        Aam | Aad => OF | AF | CF,
        Bt | Bts | Btr | Btc => OF | SF | AF | PF,
        Bsf | Bsr => OF | SF | AF | PF | CF,
        Rol | Ror | Rcl | Rcr if count(instruction, ecx) > 1 => OF,
        Shl | Sal | Shr if count(instruction, ecx) >= bits(instruction) => OF | AF | CF,
        Shl | Sal | Shr | Sar | Shld | Shrd => match count(instruction, ecx) {
            0 => 0,
            1 => AF,
            _ => OF | AF,
        },
        _ => 0,
    }
}

fn count(shift: &Instruction, ecx: u32) -> u32 {
    let in_cl = shift.op_kind(shift.op_count() - 1) == OpKind::Register;
    (if in_cl { ecx } else { shift.immediate8().into() }) % 32
}

/// iced gives the size of the memory form even where the operand is a register.
fn bits(shift: &Instruction) -> u32 {
    match shift.memory_size() {
        MemorySize::UInt8 => 8,
        MemorySize::UInt16 => 16,
        _ => 32,
    }
}
