//! What a process cannot ask the host's processor: the calling convention, segments, ports and the ways to stop.

use pnpd::internals::x86::{Call, FarPointer, Memory, PortBus, Reason, Returned, Stopped, Width, far_call};

use crate::assembler::assemble;
use crate::ports::Floating;

const CALL: Call = Call {
    entry: FarPointer { segment: 0xf000, offset: 0 },
    stack: FarPointer { segment: 0x2000, offset: 0x1000 },
    arguments: &[0x000b, 0x1234, 0x5678],
    data_segment: 0x3000,
    budget: 1000,
};

fn loaded(source: &str) -> Memory {
    let mut memory = Memory::new();
    memory.load(0xf_0000, &assemble(source));
    memory
}

fn run(source: &str) -> Result<Returned, Stopped> {
    far_call(&mut loaded(source), &mut Floating, &CALL)
}

#[track_caller]
fn assert_returns(source: &str, ax: u16) {
    assert_eq!(run(&format!("{source}\nretf")).map(|returned| returned.ax), Ok(ax), "{source}");
}

#[track_caller]
fn assert_stops(source: &str, offset: u16, reason: Reason) {
    assert_eq!(run(source), Err(Stopped { at: FarPointer { segment: 0xf000, offset }, reason }), "{source}");
}

#[test]
fn arguments_follow_the_return_address() {
    assert_returns("mov bp, sp; mov ax, [bp+4]", 0x000b);
    assert_returns("movzx ebp, sp; mov ax, [ebp+8]", 0x5678);
    assert_returns("mov ax, sp", 0x1000 - 10);
    assert_returns("mov ax, ds; mov bx, es; add ax, bx", 0x6000);
}

#[test]
fn calls_and_returns_of_every_size_balance_the_stack() {
    let pairs = [
        ("call 1f", "ret"),
        ("push ax; call 1f", "ret 2"),
        ("mov bx, offset 1f; call bx", "ret"),
        ("calld 1f", "retd"),
        ("mov ebx, offset 1f; call ebx", "retd"),
        ("push eax; call 0xefff:1f+16", "retf 4"),
        ("data32 call 0xf000:1f", "retfd"),
        ("mov word ptr ds:0, offset 1f; mov ds:2, cs; call dword ptr ds:0", "retf"),
        ("mov dword ptr ds:0, offset 1f; mov ds:4, cs; call fword ptr ds:0", "retfd"),
        ("pushf; push cs; call 1f", "iret"),
        ("pushfd; pushd cs; calld 1f", "iretd"),
    ];
    for (call, back) in pairs {
        assert_returns(&format!("mov dx, sp; {call}; add ax, sp; sub ax, dx; retf; 1: mov ax, 7; {back}"), 7);
    }
}

#[test]
fn far_jumps_and_pointer_loads_set_segments() {
    assert_returns("jmp 0xefff:1f+16; hlt; 1: mov ax, cs", 0xefff);
    assert_returns("jmp fword ptr cs:2f; 2: .long 1f+32; .word 0xeffe; 1: mov ax, cs", 0xeffe);
    for segment in ["ds", "es", "fs", "gs"] {
        assert_returns(&format!("mov bp, sp; l{segment} bx, [bp+6]; mov ax, {segment}; sub ax, bx"), 0x4444);
        assert_returns(&format!("mov bp, sp; l{segment} ebx, [bp+4]; pushd {segment}; pop eax"), 0x5678);
    }
    assert_returns("mov ds:0, sp; mov ds:2, ss; pushw 0; pop ss; lss sp, ds:0; mov ax, ss", 0x2000);
}

#[test]
fn iret_restores_the_flags() {
    assert_returns("pushw 0x0ed5; push cs; call 1f; pushf; pop ax; retf; 1: iret", 0x0ed7);
}

#[test]
fn processor_detection_finds_a_486_without_cpuid() {
    assert_returns("pushw 0xf000; popf; pushf; pop ax", 0x7002);
    assert_returns("pushd 0xffff0000; popfd; pushfd; pop ax; pop ax", 0x0004);
}

#[test]
fn system_registers_show_real_mode_and_keep_what_is_written() {
    assert_returns("smsw ax", 0x0010);
    assert_returns("mov ax, 0x0e; lmsw ax; clts; mov eax, cr0", 0x0016);
    assert_returns("mov eax, 0x60000000; mov cr0, eax; wbinvd; mov ebx, cr0; shld eax, ebx, 16", 0x6000);
    assert_returns("mov bx, 0x5000; mov cr3, ebx; mov eax, cr3", 0x5000);
    assert_returns("sidt ds:0; mov ax, ds:0", 0x03ff);
    assert_returns("mov dword ptr ds:2, -1; lgdt ds:0; sgdt ds:8; mov ax, ds:12", 0x00ff);
    assert_returns("mov dword ptr ds:2, -1; data32 lidt ds:0; sidt ds:8; mov ax, ds:12", 0xffff);
}

#[test]
fn code_that_changes_itself_runs_as_changed() {
    assert_returns("mov cx, 3; 1: add ax, 0x100; inc byte ptr cs:1b+1; loop 1b", 0x0303);
    assert_returns("mov cx, 2; 1: inc ax; mov byte ptr cs:1b, 0x48; loop 1b", 0);
}

#[test]
fn instructions_that_share_a_cache_entry_stay_apart() {
    assert_returns("1: inc ax; jmp 2f; .org 0x4000; 2: add ax, 0x10; cmp ax, 0x33; jb 1b", 0x33);
}

#[test]
fn the_budget_counts_every_iteration_of_a_rep() {
    assert_eq!(run("mov cx, 998; rep stosb; retf"), Ok(Returned { ax: 0, steps: 1000 }));
    assert_stops("mov cx, 999; rep stosb; retf", 5, Reason::Budget(1000));
    assert_stops("dec cx; rep stosb; retf", 1, Reason::Budget(1000));
    assert_stops("1: jmp 1b", 0, Reason::Budget(1000));
}

#[test]
fn what_real_mode_firmware_must_not_do_ends_the_call() {
    assert_stops("nop; int 0x15", 1, Reason::Interrupt(0x15));
    assert_stops("int3", 0, Reason::Interrupt(3));
    assert_stops("int1", 0, Reason::Interrupt(1));
    assert_stops("into; mov al, 0x7f; inc al; into", 5, Reason::Interrupt(4));
    assert_stops("pushw 0x100; popf", 3, Reason::Interrupt(1));
    assert_stops("hlt", 0, Reason::Halt);
    assert_stops("inc ax; mov cr0, eax", 1, Reason::ModeSwitch);
    assert_stops("inc ax; lmsw ax", 1, Reason::ModeSwitch);
    assert_stops("bts eax, 31; mov cr0, eax", 5, Reason::ModeSwitch);
    assert_stops("div bx", 0, Reason::Divide);
    assert_stops("aam 0", 0, Reason::Divide);
    assert_stops("dec bx; movsx ebx, bx; bts edx, 31; idiv ebx", 10, Reason::Divide);
    assert_stops("inc ax; bound ax, [bx]", 1, Reason::Bound);
}

#[test]
fn unknown_instructions_are_named_by_their_bytes() {
    for source in ["cpuid", "fninit", "lar ax, bx", "mov eax, dr7", "mov cr4, eax", "movsd xmm0, xmm1", "ud2"]
    {
        assert_stops(source, 0, Reason::UnknownInstruction(assemble(source)));
    }
    assert_eq!(run("nop; cpuid").unwrap_err().to_string(), "stopped at F000:0001: unknown instruction 0FA2");
}

#[test]
fn nothing_crosses_the_end_of_a_segment() {
    assert_stops("mov ax, ds:0xffff", 0, Reason::SegmentLimit(0xffff));
    assert_stops("dec ebx; mov [ebx], al", 2, Reason::SegmentLimit(0xffff_ffff));
    assert_stops("mov sp, 1; push ax", 3, Reason::SegmentLimit(0xffff));
    assert_stops("dec ebx; jmp ebx", 2, Reason::SegmentLimit(0xffff_ffff));
    assert_stops("jmp 1f; .org 0xffff; 1: mov al, 1", 0xffff, Reason::SegmentLimit(0xffff));
    assert_stops("jmp 1f; .org 0xffff; 1: nop", 0, Reason::SegmentLimit(0x1_0000));
    assert_returns("mov byte ptr ds:1, 9; dec bx; mov al, [bx+2]", 9);
}

#[test]
fn the_second_half_of_a_pair_wraps_like_any_16_bit_address() {
    assert_returns("mov word ptr ds:0, 0x1234; les bx, ds:0xfffe; mov ax, es", 0x1234);
    assert_returns("mov word ptr ds:0xfffe, offset 1f; mov ds:0, cs; jmp dword ptr ds:0xfffe; 1: inc ax", 1);
    assert_returns("mov word ptr ds:0, 7; mov al, 7; bound ax, ds:0xfffe", 7);
    assert_returns("dec word ptr ds:0; sidt ds:0xfffe; mov ax, ds:0", 0);
    assert_stops("mov bx, 0xfffe; les ax, [ebx]", 3, Reason::SegmentLimit(0x1_0000));
}

#[test]
fn the_hma_is_memory_of_its_own() {
    let mut memory = loaded("dec ax; mov ds, ax; mov ds:0xfffe, ax; retf");
    far_call(&mut memory, &mut Floating, &CALL).unwrap();
    assert_eq!(memory.bytes(0x10_ffee, 2), [0xff, 0xff]);
    assert_eq!(memory.bytes(0xffee, 2), [0, 0]);
}

#[test]
fn memory_ignores_what_lies_past_its_end() {
    let mut memory = Memory::new();
    memory.load(0x10_fffe, &[1, 2, 3]);
    memory.load(u32::MAX, &[4]);
    assert_eq!(memory.bytes(0x10_fffe, u32::MAX), [1, 2]);
    assert!(memory.bytes(u32::MAX, u32::MAX).is_empty());
}

/// Keeps every write, answers a read with the port's number in each half, and refuses port 64h.
#[derive(Default)]
struct Recorder(Vec<(u16, Width, u32)>);

impl PortBus for Recorder {
    fn read(&mut self, port: u16, _: Width) -> Result<u32, String> {
        if port == 0x64 { Err("no reading".into()) } else { Ok(u32::from(port) * 0x1_0001) }
    }

    fn write(&mut self, port: u16, width: Width, value: u32) -> Result<(), String> {
        if port == 0x64 {
            return Err("no writing".into());
        }
        self.0.push((port, width, value));
        Ok(())
    }
}

#[test]
fn ports_get_their_number_width_and_value() {
    let source = "mov dx, 0xcf8; in al, dx; out 0x80, ax; in eax, 0x71; out dx, eax; out dx, al
                  mov cx, 2; rep insw; outsd; retf";
    let mut ports = Recorder::default();
    far_call(&mut loaded(source), &mut ports, &CALL).unwrap();
    let expected = [
        (0x80, Width::Word, 0xf8),
        (0xcf8, Width::Dword, 0x0071_0071),
        (0xcf8, Width::Byte, 0x71),
        (0xcf8, Width::Dword, 0x0cf8_0cf8),
    ];
    assert_eq!(ports.0, expected);
}

#[test]
fn a_refused_port_ends_the_call() {
    for (source, message) in [("in al, 0x64", "no reading"), ("out 0x64, al", "no writing")] {
        let stopped = far_call(&mut loaded(source), &mut Recorder::default(), &CALL).unwrap_err();
        assert_eq!(stopped, Stopped { at: CALL.entry, reason: Reason::Port(message.into()) });
    }
}
