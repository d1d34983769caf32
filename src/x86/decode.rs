//! Turns bytes into an [`Instruction`] with the help of iced-x86. The result does not depend on the address.

use iced_x86::{self as iced, Decoder, DecoderOptions, MemorySize, OpKind};

use super::instructions::action_for;
use super::memory::Window;
use super::operand::{Address, Instruction, Operand, Repeat};
use super::registers::{Register, SI, Segment};
use super::stop::{Outcome, stop};
use super::width::low_byte;
use super::{Reason, Width};

/// Later processors gave new meanings to some instructions with an F3h prefix, which a 386 ignores.
const OPTIONS: u32 = DecoderOptions::NO_PAUSE
    | DecoderOptions::NO_WBNOINVD
    | DecoderOptions::NO_MPFX_0FBC
    | DecoderOptions::NO_MPFX_0FBD;

const OPERAND_SIZE_PREFIX: u8 = 0x66;
const ADDRESS_SIZE_PREFIX: u8 = 0x67;
const TWO_BYTE_ESCAPE: u8 = 0x0f;

#[inline(never)]
pub(super) fn decode(window: &Window) -> Outcome<Instruction> {
    let decoded =
        Decoder::try_new(16, window, OPTIONS).map(|mut decoder| decoder.decode()).unwrap_or_default();
    let bytes = window.get(..decoded.len()).unwrap_or(window);
    match translate(&decoded, bytes) {
        Some(instruction) => Ok(instruction),
        None => stop(Reason::UnknownInstruction(bytes.to_vec())),
    }
}

fn translate(decoded: &iced::Instruction, bytes: &[u8]) -> Option<Instruction> {
    let action = action_for(decoded)?;
    let (prefixes, rest) = bytes.split_at(bytes.iter().position(|&byte| !is_prefix(byte))?);
    let size = |prefix| if prefixes.contains(&prefix) { Width::Dword } else { Width::Word };
    let address_size = size(ADDRESS_SIZE_PREFIX);
    Some(Instruction {
        action,
        operands: operands(decoded)?,
        address: address(decoded, address_size)?,
        operand_size: size(OPERAND_SIZE_PREFIX),
        address_size,
        repeat: repeat(decoded),
        opcode: *rest.strip_prefix(&[TWO_BYTE_ESCAPE]).unwrap_or(rest).first()?,
        length: u8::try_from(bytes.len()).ok()?,
    })
}

fn is_prefix(byte: u8) -> bool {
    matches!(byte, 0x26 | 0x2e | 0x36 | 0x3e | 0x64..=0x67 | 0xf0 | 0xf2 | 0xf3)
}

fn repeat(decoded: &iced::Instruction) -> Option<Repeat> {
    if decoded.has_repne_prefix() {
        Some(Repeat::WhileDifferent)
    } else {
        decoded.has_repe_prefix().then_some(Repeat::WhileEqual)
    }
}

fn operands(decoded: &iced::Instruction) -> Option<[Operand; 3]> {
    let mut operands = [Operand::ABSENT; 3];
    for (index, slot) in (0..decoded.op_count()).zip(&mut operands) {
        *slot = operand(decoded, index)?;
    }
    if matches!(decoded.op0_kind(), OpKind::FarBranch16 | OpKind::FarBranch32) {
        operands[1] = Operand::Immediate(Width::Word, decoded.far_branch_selector().into());
    }
    Some(operands)
}

fn operand(decoded: &iced::Instruction, index: u32) -> Option<Operand> {
    let constant = |width: Width, value| Operand::Immediate(width, width.truncate(value));
    let immediate = |width| Some(constant(width, decoded.try_immediate(index).ok()?));
    let distance = || decoded.near_branch_target().wrapping_sub(decoded.next_ip());
    match decoded.try_op_kind(index).ok()? {
        OpKind::Register => register_operand(decoded.try_op_register(index).ok()?),
        OpKind::Memory | OpKind::MemorySegSI | OpKind::MemorySegESI => {
            Some(Operand::Memory(memory_width(decoded)))
        }
        OpKind::MemoryESDI | OpKind::MemoryESEDI => Some(Operand::Destination(memory_width(decoded))),
        OpKind::Immediate8 | OpKind::Immediate8_2nd => immediate(Width::Byte),
        OpKind::Immediate16 | OpKind::Immediate8to16 => immediate(Width::Word),
        OpKind::Immediate32 | OpKind::Immediate8to32 => immediate(Width::Dword),
        OpKind::NearBranch16 => Some(constant(Width::Word, distance())),
        OpKind::NearBranch32 => Some(constant(Width::Dword, distance())),
        OpKind::FarBranch16 => Some(constant(Width::Word, decoded.far_branch16().into())),
        OpKind::FarBranch32 => Some(constant(Width::Dword, decoded.far_branch32().into())),
        _ => None,
    }
}

/// A control register is given by its number, since only two instructions can name one.
fn register_operand(register: iced::Register) -> Option<Operand> {
    general_register(register)
        .map(Operand::Register)
        .or_else(|| segment_register(register).map(Operand::Segment))
        .or_else(|| match number_from(iced::Register::CR0, register)? {
            number @ (0 | 2 | 3) => Some(Operand::Immediate(Width::Byte, number.into())),
            _ => None,
        })
}

fn general_register(register: iced::Register) -> Option<Register> {
    let in_bank = |first, width| Some(Register::new(number_from(first, register)?, width));
    in_bank(iced::Register::AX, Width::Word)
        .or_else(|| in_bank(iced::Register::AL, Width::Byte))
        .or_else(|| in_bank(iced::Register::EAX, Width::Dword))
}

fn segment_register(register: iced::Register) -> Option<Segment> {
    Segment::ALL.get(usize::from(number_from(iced::Register::ES, register)?)).copied()
}

/// iced lists each bank of up to eight registers in the order of their encoding.
fn number_from(first: iced::Register, register: iced::Register) -> Option<u8> {
    (register as u8).checked_sub(first as u8).filter(|&number| number < 8)
}

fn memory_width(decoded: &iced::Instruction) -> Width {
    match decoded.memory_size() {
        MemorySize::UInt8 | MemorySize::Int8 => Width::Byte,
        MemorySize::UInt32 | MemorySize::Int32 | MemorySize::DwordOffset => Width::Dword,
        MemorySize::SegPtr32 | MemorySize::Bound32_DwordDword => Width::Dword,
        _ => Width::Word,
    }
}

/// iced chooses the segment: the prefix if there is one, SS for a base of BP, EBP or ESP, and otherwise DS.
fn address(decoded: &iced::Instruction, address_size: Width) -> Option<Address> {
    let is_source = |kind| matches!(kind, OpKind::MemorySegSI | OpKind::MemorySegESI);
    let from_string = is_source(decoded.op0_kind()) || is_source(decoded.op1_kind());
    Some(Address {
        segment: segment_register(decoded.memory_segment())?,
        base: if from_string {
            Some(SI.sized(address_size))
        } else {
            general_register(decoded.memory_base())
        },
        index: general_register(decoded.memory_index()),
        scale: low_byte(decoded.memory_index_scale()),
        displacement: decoded.memory_displacement32(),
    })
}
