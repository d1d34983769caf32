//! No code can make the interpreter panic or run past its budget. Unoptimised builds also check for overflow.

use std::collections::HashSet;
use std::mem::discriminant;

use fastrand::Rng;
use pnpd::internals::x86::{Call, FarPointer, Memory, Reason, State, far_call};

use crate::ports::Floating;

const PREFIXES: [&[u8]; 6] = [&[], &[0x66], &[0x67], &[0x66, 0x67], &[0xf3], &[0xf2, 0x67, 0x2e]];

fn random_memory(rng: &mut Rng) -> Memory {
    let (mut memory, mut bytes) = (Memory::new(), vec![0; 0x11_0000]);
    rng.fill(&mut bytes);
    memory.load(0, &bytes);
    memory
}

fn extreme_word(rng: &mut Rng) -> u16 {
    if rng.bool() { rng.u16(..) } else { rng.choice([0, 1, 0x8000, 0xfffd, 0xfffe, 0xffff]).unwrap() }
}

fn extreme_pointer(rng: &mut Rng) -> FarPointer {
    FarPointer { segment: extreme_word(rng), offset: extreme_word(rng) }
}

#[test]
fn calls_into_random_bytes_end_in_an_orderly_way() {
    let mut rng = Rng::with_seed(1);
    let (mut memory, mut reasons) = (random_memory(&mut rng), HashSet::new());
    for _ in 0..5_000 {
        let (entry, stack) = (extreme_pointer(&mut rng), extreme_pointer(&mut rng));
        let call =
            Call { entry, stack, arguments: &[1, 2], data_segment: extreme_word(&mut rng), budget: 200 };
        match far_call(&mut memory, &mut Floating, &call) {
            Ok(returned) => assert!(returned.steps <= call.budget),
            Err(stopped) => _ = reasons.insert(discriminant(&stopped.reason)),
        }
    }
    assert!(reasons.len() >= 7, "the calls ended in only {} ways", reasons.len());
}

#[test]
fn every_opcode_survives_extreme_registers() {
    let mut rng = Rng::with_seed(2);
    let (mut memory, mut completed) = (random_memory(&mut rng), 0);
    let opcodes = (0..=0xff).flat_map(|byte| [vec![byte], vec![0x0f, byte]]);
    for (opcode, prefix) in opcodes.flat_map(|opcode| PREFIXES.map(|prefix| (opcode.clone(), prefix))) {
        for extension in 0..8 {
            let at = extreme_pointer(&mut rng);
            let mod_rm = rng.u8(..) & 0xc7 | extension << 3;
            memory.load(at.linear(), &[prefix, &opcode, &[mod_rm], &rng.u64(..).to_le_bytes()].concat());
            let general =
                [(); 8].map(|()| u32::from(extreme_word(&mut rng)) << 16 | u32::from(extreme_word(&mut rng)));
            let mut segments = [(); 6].map(|()| extreme_word(&mut rng));
            segments[1] = at.segment;
            let mut state = State { general, segments, ip: at.offset.into(), flags: rng.u32(..) };
            completed += usize::from(state.run(&mut memory, &mut Floating, 1) == Reason::Budget(1));
        }
    }
    assert!(completed > 5_000, "only {completed} instructions ran to their end");
}
