//! What each instruction does, with a file for each family (80386 manual, chapter 17).
//!
//! Flags that the manual defines are exact. Those that it leaves undefined get whatever is simplest.

mod arithmetic;
mod bits;
mod branch;
mod decimal;
mod moves;
mod multiply;
mod shift;
mod stack;
mod strings;
mod system;

use iced_x86::{Code, Mnemonic};

use super::flags::{CARRY, DIRECTION, INTERRUPT};
use super::operand::Action;
use super::registers::Segment;
pub(super) use system::SystemRegisters;

/// The function that runs an instruction, or `None` if this processor does not have it.
pub(super) fn action_for(decoded: &iced_x86::Instruction) -> Option<Action> {
    by_encoding(decoded.code()).or_else(|| by_mnemonic(decoded.mnemonic()))
}

/// The instructions whose mnemonic has more than one meaning.
fn by_encoding(code: Code) -> Option<Action> {
    use Code::*;
    Some(match code {
        Jmp_rel8_16 | Jmp_rel8_32 | Jmp_rel16 | Jmp_rel32_32 => branch::jmp_relative,
        Jmp_rm16 | Jmp_rm32 => branch::jmp_indirect,
        Jmp_ptr1616 | Jmp_ptr1632 | Jmp_m1616 | Jmp_m1632 => branch::jmp_far,
        Call_rel16 | Call_rel32_32 => branch::call_relative,
        Call_rm16 | Call_rm32 => branch::call_indirect,
        Call_ptr1616 | Call_ptr1632 | Call_m1616 | Call_m1632 => branch::call_far,
        Imul_rm8 | Imul_rm16 | Imul_rm32 => multiply::imul_accumulator,
        Imul_r16_rm16 | Imul_r32_rm32 => |cpu, op| multiply::imul_operands(cpu, op, 0),
        Imul_r16_rm16_imm8 | Imul_r16_rm16_imm16 | Imul_r32_rm32_imm8 | Imul_r32_rm32_imm32 => {
            |cpu, op| multiply::imul_operands(cpu, op, 2)
        }
        Movsb_m8_m8 | Movsw_m16_m16 | Movsd_m32_m32 => strings::copy,
        Cmpsb_m8_m8 | Cmpsw_m16_m16 | Cmpsd_m32_m32 => strings::compare,
        Mov_r32_cr => system::read_control_register,
        Mov_cr_r32 => system::write_control_register,
        Nopw | Nopd => system::nop,
        _ => return None,
    })
}

fn by_mnemonic(mnemonic: Mnemonic) -> Option<Action> {
    use Mnemonic::*;
    Some(match mnemonic {
        Add => arithmetic::add,
        Adc => arithmetic::adc,
        Sub => arithmetic::sub,
        Sbb => arithmetic::sbb,
        Cmp => arithmetic::cmp,
        Inc => arithmetic::inc,
        Dec => arithmetic::dec,
        Neg => arithmetic::neg,
        And => arithmetic::and,
        Or => arithmetic::or,
        Xor => arithmetic::xor,
        Not => arithmetic::not,
        Test => arithmetic::test,
        Xadd => arithmetic::xadd,
        Cmpxchg => arithmetic::cmpxchg,

        Mul => multiply::mul,
        Div => multiply::div,
        Idiv => multiply::idiv,

        Daa => decimal::daa,
        Das => decimal::das,
        Aaa => decimal::aaa,
        Aas => decimal::aas,
        Aam => decimal::aam,
        Aad => decimal::aad,

        Shl | Sal => shift::shl,
        Shr => shift::shr,
        Sar => shift::sar,
        Shld => shift::shld,
        Shrd => shift::shrd,
        Rol => shift::rol,
        Ror => shift::ror,
        Rcl => shift::rcl,
        Rcr => shift::rcr,

        Bt => |cpu, op| bits::test_bit(cpu, op, None),
        Bts => |cpu, op| bits::test_bit(cpu, op, Some(|value, bit| value | bit)),
        Btr => |cpu, op| bits::test_bit(cpu, op, Some(|value, bit| value & !bit)),
        Btc => |cpu, op| bits::test_bit(cpu, op, Some(|value, bit| value ^ bit)),
        Bsf => |cpu, op| bits::scan(cpu, op, u32::trailing_zeros),
        Bsr => |cpu, op| bits::scan(cpu, op, u32::ilog2),
        Seto | Setno | Setb | Setae | Sete | Setne | Setbe | Seta => bits::setcc,
        Sets | Setns | Setp | Setnp | Setl | Setge | Setle | Setg => bits::setcc,
        Salc => bits::salc,
        Clc => |cpu, _| bits::set_flag(cpu, CARRY, false),
        Stc => |cpu, _| bits::set_flag(cpu, CARRY, true),
        Cmc => |cpu, _| bits::set_flag(cpu, CARRY, !cpu.flags.has(CARRY)),
        Cld => |cpu, _| bits::set_flag(cpu, DIRECTION, false),
        Std => |cpu, _| bits::set_flag(cpu, DIRECTION, true),
        Cli => |cpu, _| bits::set_flag(cpu, INTERRUPT, false),
        Sti => |cpu, _| bits::set_flag(cpu, INTERRUPT, true),

        Mov | Movzx => moves::mov,
        Xlatb => moves::xlat,
        Movsx => moves::movsx,
        Xchg => moves::xchg,
        Bswap => moves::bswap,
        Lea => moves::lea,
        Cbw | Cwde => moves::cbw,
        Cwd | Cdq => moves::cwd,
        Lahf => moves::lahf,
        Sahf => moves::sahf,
        Lds => |cpu, op| moves::load_far_pointer(cpu, op, Segment::Ds),
        Les => |cpu, op| moves::load_far_pointer(cpu, op, Segment::Es),
        Lfs => |cpu, op| moves::load_far_pointer(cpu, op, Segment::Fs),
        Lgs => |cpu, op| moves::load_far_pointer(cpu, op, Segment::Gs),
        Lss => |cpu, op| moves::load_far_pointer(cpu, op, Segment::Ss),
        In => moves::input,
        Out => moves::output,

        Push => stack::push,
        Pop => stack::pop,
        Pusha | Pushad => stack::pusha,
        Popa | Popad => stack::popa,
        Pushf | Pushfd => stack::pushf,
        Popf | Popfd => stack::popf,
        Enter => stack::enter,
        Leave => stack::leave,

        Jo | Jno | Jb | Jae | Je | Jne | Jbe | Ja | Js | Jns | Jp | Jnp | Jl | Jge | Jle | Jg => branch::jcc,
        Jcxz | Jecxz => branch::jcxz,
        Loop => |cpu, op| branch::loop_if(cpu, op, true),
        Loope => branch::loope,
        Loopne => branch::loopne,
        Ret => branch::ret,
        Retf => branch::retf,
        Iret | Iretd => branch::iret,

        Lodsb | Lodsw | Lodsd | Stosb | Stosw | Stosd => strings::copy,
        Scasb | Scasw | Scasd => strings::compare,
        Insb | Insw | Insd => strings::ins,
        Outsb | Outsw | Outsd => strings::outs,

        Int => system::int,
        Int1 => system::int1,
        Int3 => system::int3,
        Into => system::into,
        Bound => system::bound,
        Hlt => system::hlt,
        Wait | Invd | Wbinvd => system::nop,
        Smsw => system::smsw,
        Lmsw => system::lmsw,
        Clts => system::clts,
        Lgdt => system::lgdt,
        Lidt => system::lidt,
        Sgdt => system::sgdt,
        Sidt => system::sidt,
        _ => return None,
    })
}
