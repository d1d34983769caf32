//! Runs every form on seeded random operands, here and on the host's processor, and compares all that is defined.

use std::fs::{self, File};
use std::process::Command;

use fastrand::Rng;
use iced_x86::{Decoder, DecoderOptions};
use pnpd::internals::x86::{Memory, Reason, State};

use crate::ports::Floating;
use crate::undefined::undefined_flags;
use crate::{assembler, forms};

const CASES_PER_FORM: usize = 40;
/// The room for one form's code.
const SLOT: usize = 32;
/// The size of a case's memory.
const MEMORY: u16 = 512;
/// ES, SS and DS start this many bytes apart.
const SPACING: u16 = 64;
const DATA: u16 = 0x1000;
const CODE: u16 = 0x2000;
/// The arithmetic flags and DF.
const COMPARED_FLAGS: u32 = 0x0cd5;
/// A process always has IF set, and so has every processor bit 1.
const FIXED_FLAGS: u32 = 0x0202;
const REGISTERS: [&str; 8] = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];
const ECX: usize = 1;
const ESP: usize = 4;

#[derive(Clone, Debug, PartialEq)]
struct Case {
    general: [u32; 8],
    flags: u32,
    form: u32,
    faulted: bool,
    memory: Vec<u8>,
}

impl Case {
    const SIZE: usize = 11 * 4 + MEMORY as usize;

    fn random(rng: &mut Rng, form: u32, text: &str) -> Self {
        let mut general = [(); 8].map(|()| operand(rng));
        // Whatever the form uses as an address or a repeat count must keep it inside the case's memory.
        let addresses: String = text.split('[').skip(1).filter_map(|rest| rest.split(']').next()).collect();
        for (value, name) in general.iter_mut().zip(REGISTERS).filter(|(_, name)| addresses.contains(name)) {
            let unused = if addresses.contains(&format!("e{name}")) { 0 } else { *value & 0xffff_0000 };
            *value = unused | rng.u32(24..44);
        }
        if text.starts_with("rep") {
            general[ECX] =
                rng.u32(0..6) | if addresses.contains('e') { 0 } else { general[ECX] & 0xffff_0000 };
        }
        general[ESP] = rng.u32(64..96);
        let palette = [general[0], operand(rng), operand(rng), operand(rng)].map(u32::to_le_bytes);
        let mut memory = vec![0; MEMORY.into()];
        match rng.bool() {
            true => rng.fill(&mut memory),
            false => memory.chunks_mut(4).for_each(|dword| dword.copy_from_slice(&palette[rng.usize(..4)])),
        }
        Self { general, flags: rng.u32(..) & COMPARED_FLAGS | FIXED_FLAGS, form, faulted: false, memory }
    }

    /// The layout of `case` in host.s.
    fn encode(&self) -> Vec<u8> {
        let words = self.general.into_iter().rev().chain([self.flags, self.form, self.faulted.into()]);
        [&words.flat_map(u32::to_le_bytes).collect::<Vec<_>>(), &self.memory[..]].concat()
    }

    fn decode(bytes: &[u8]) -> Self {
        let word = |index: usize| u32::from_le_bytes(*bytes[index * 4..].first_chunk().unwrap());
        let general = [7, 6, 5, 4, 3, 2, 1, 0].map(word);
        Self {
            general,
            flags: word(8),
            form: word(9),
            faulted: word(10) != 0,
            memory: bytes[11 * 4..].to_vec(),
        }
    }
}

/// Half the time a value near an edge, where flags change.
fn operand(rng: &mut Rng) -> u32 {
    let edges = [0, 0, 0x80, 0x100, 0x8000, 0x1_0000, 0x8000_0000_u32];
    if rng.bool() { rng.u32(..) } else { rng.choice(edges).unwrap().wrapping_add_signed(rng.i32(-2..=2)) }
}

fn host_source(forms: &[String]) -> String {
    let table = |bits: u32, end: &str| -> String {
        let slot = |(index, form)| format!(".org forms_{bits} + {index} * SLOT\n{form}\n{end}\n");
        let slots: String = forms.iter().enumerate().map(slot).collect();
        format!(".code{bits}\nforms_{bits}:\n{slots}.org forms_{bits} + FORMS * SLOT\n")
    };
    let sizes = format!("FORMS = {}; SLOT = {SLOT}; MEMORY = {MEMORY}; SPACING = {SPACING}", forms.len());
    [&sizes, include_str!("host.s"), &table(32, "jmp done"), &table(16, "hlt")].join("\n")
}

/// The 16-bit code of all forms, and what became of each case.
fn run_on_host(forms: &[String], cases: &[Case]) -> (Vec<u8>, Vec<Case>) {
    let directory = tempfile::tempdir().unwrap();
    let program = assembler::build(directory.path(), &host_source(forms), &[]);
    let input = directory.path().join("cases");
    fs::write(&input, cases.iter().map(Case::encode).collect::<Vec<_>>().concat()).unwrap();
    let output = Command::new(program).stdin(File::open(input).unwrap()).output();
    let output = output.expect("the kernel must run 32-bit programs");
    assert!(output.status.success(), "{}", output.status);
    let (code, results) = output.stdout.split_at(forms.len() * SLOT);
    (code.to_vec(), results.chunks(Case::SIZE).map(Case::decode).collect())
}

fn interpret(memory: &mut Memory, code: &[u8], case: &Case) -> Case {
    let [es, ss, ds] = [0, 1, 2].map(|index| DATA + index * SPACING / 16);
    let mut state =
        State { general: case.general, segments: [es, CODE, ss, ds, ss, es], ip: 0, flags: case.flags };
    memory.load(u32::from(CODE) * 16, code);
    memory.load(u32::from(DATA) * 16, &case.memory);
    match state.run(memory, &mut Floating, 100) {
        Reason::Halt => {
            let memory = memory.bytes(u32::from(DATA) * 16, MEMORY.into()).to_vec();
            Case { general: state.general, flags: state.flags, memory, ..*case }
        }
        Reason::Divide | Reason::Bound | Reason::Interrupt(4) => Case { faulted: true, ..case.clone() },
        reason => panic!("{reason} in {code:02x?}"),
    }
}

#[test]
fn every_form_agrees_with_the_host_processor() {
    let (forms, mut rng, mut cases) = (forms::all(), Rng::with_seed(386), Vec::new());
    for (form, text) in (0..).zip(&forms) {
        cases.extend((0..CASES_PER_FORM).map(|_| Case::random(&mut rng, form, text)));
    }
    let (code, results) = run_on_host(&forms, &cases);
    assert_eq!(results.len(), cases.len());

    let mut memory = Memory::new();
    for (before, mut expected) in cases.iter().zip(results) {
        let form = before.form as usize;
        let code = &code[form * SLOT..][..SLOT];
        let mut actual = interpret(&mut memory, code, before);
        let context = || format!("`{}` on {:x?}, flags {:x}", forms[form], before.general, before.flags);
        assert_eq!(actual.faulted, expected.faulted, "{}", context());
        if expected.faulted {
            continue;
        }
        let instructions = Decoder::new(16, code, DecoderOptions::NONE).into_iter();
        let undefined = instructions.fold(0, |all, next| all | undefined_flags(&next, before.general[ECX]));
        actual.flags &= COMPARED_FLAGS & !undefined;
        expected.flags &= COMPARED_FLAGS & !undefined;
        assert!(actual == expected, "{}\nours: {actual:x?}\nhost: {expected:x?}", context());
    }
}
