//! The interpreter's speed and start-up cost, on code like that which builds a BIOS's device nodes.

#[path = "../tests/interpreter/assembler.rs"]
mod assembler;
#[path = "../tests/interpreter/ports.rs"]
mod ports;

use std::time::Duration;

use nix::time::ClockId;
use pnpd::internals::x86::{Call, FarPointer, Memory, far_call};

/// Copies a node, walks its tags, sums it and reads a register, as many times as the first argument says.
const NODE_BUILDER: &str = "
        push ebp; movzx ebp, sp; mov dx, [ebp+8]
    node:
        pushad; pushf; cli; cld; push ds; push es
        les di, [ebp+10]; push cs; pop ds; mov si, offset template
        mov cx, 6; rep movsw
        mov si, offset template; call walk
        les di, [ebp+10]; call checksum
        mov al, 0x10; call cmos; movzx eax, al; shl eax, 12; or es:[di+4], eax
        pop es; pop ds; popf; popad
        dec dx; jnz node
        pop ebp; xor ax, ax; retf
    walk:
        lodsb; mov bl, al; and bx, 7; shr al, 3; cmp al, 15; je 2f
        test al, 1; jz 1f
        mov ax, [si]; bsf cx, ax; bts dx, cx
    1:  lea si, [bx+si]; jmp walk
    2:  ret
    checksum:
        push bp; mov bp, sp; sub sp, 2; mov byte ptr [bp-2], 0; mov cx, 12
    1:  mov al, es:[di]; add [bp-2], al; inc di; loop 1b
        mov al, [bp-2]; neg al; stosb; mov bl, 3; mul bl; leave; ret
    cmos:
        out 0x70, al; jcxz 1f
    1:  in al, 0x71; xchg al, ah; rol ax, 8; clc; ret
    template:
        .byte 0x22, 0x10, 0x00, 0x2a, 0x04, 0x00, 0x4b, 0xf8, 0x03, 0x08, 0x79, 0x00";

/// The worst case: no instruction runs twice, so every one is decoded.
const STRAIGHT_LINE: &str = "
    .set n, 0
    .rept 1000
        mov ax, [bx+n]; add eax, n; mov es:[di+n], al
        .set n, n + 1
    .endr
    retf";

/// Steps and processor time of one call on fresh memory.
fn measure(code: &[u8], rounds: u16) -> (u64, Duration) {
    let now = || Duration::from(ClockId::CLOCK_THREAD_CPUTIME_ID.now().unwrap());
    let call = Call {
        entry: FarPointer { segment: 0xf000, offset: 0 },
        stack: FarPointer { segment: 0x2000, offset: 0x1000 },
        arguments: &[rounds, 0, 0x3000],
        data_segment: 0x4000,
        budget: u64::MAX,
    };
    let mut memory = Memory::new();
    memory.load(call.entry.linear(), code);
    let start = now();
    let returned = far_call(&mut memory, &mut ports::Floating, &call).unwrap();
    (returned.steps, now() - start)
}

fn report(name: &str, (steps, time): (u64, Duration)) {
    let rate = steps as f64 / time.as_secs_f64() / 1e6;
    println!("{name:<40} {steps:>8} instructions {time:>9.2?} {rate:>6.1} million a second");
}

fn best_of_five(code: &[u8], rounds: u16) -> (u64, Duration) {
    (0..5).map(|_| measure(code, rounds)).min().unwrap()
}

fn main() {
    let (builder, straight) = (assembler::assemble(NODE_BUILDER), assembler::assemble(STRAIGHT_LINE));
    report("first call, with the decoder's set-up", measure(&builder, 22));
    report("short call", best_of_five(&builder, 22));
    report("short call without a loop", best_of_five(&straight, 0));
    report("long call", best_of_five(&builder, 60_000));
}
