//! Pieces of machine files. `traits` and `state` are further lines of the card's and the device's table.

use crate::pc::Pc;

pub const AUDIO: &str = "XPL0301";
pub const ETHERNET: &str = "XPL0100";
pub const GAME_PORT: &str = "XPL0302";
pub const SCSI: &str = "XPL0500";

/// What the two usual cards get where nothing is in their way.
pub const USUAL_AUDIO: &str = "io 0x220,0x330 irq 5 dma 1,5";
pub const USUAL_ETHERNET: &str = "io 0x300 irq 10";

const AUDIO_OPTIONS: &str = "\
Dependent: 01 - Priority preferred
    port 0x220, size 16
    port 0x330, size 2
    irq 5
    dma 1 8-bit
    dma 5 16-bit
Dependent: 02 - Priority acceptable
    port 0x220-0x280, align 0x1f, size 16
    port 0x300-0x330, align 0x2f, size 2
    irq 5,7,10
    dma 1,3 8-bit
    dma 5,6,7 16-bit
Dependent: 03 - Priority functional
    port 0x220-0x280, align 0x1f, size 16
    irq 5,7,10
    dma 1,3 8-bit";

pub fn pc(pieces: &[&str]) -> Pc {
    Pc::new(&pieces.concat())
}

pub fn card(id: &str, traits: &str) -> String {
    format!("[[card]]\nid = '{id}'\n{traits}\n")
}

/// Semicolons part the lines of `options`.
pub fn device(id: &str, name: &str, options: &str, state: &str) -> String {
    let options = options.replace("; ", "\n");
    format!("[[card.device]]\nid = '{id}'\nname = '{name}'\noptions = '''\n{options}'''\n{state}\n")
}

/// The state of a device that firmware left running.
pub fn left_on(io: &str, irq: &str, dma: &str) -> String {
    format!("active = true\nio = [{io}]\nirq = [{irq}]\ndma = [{dma}]\n")
}

pub fn audio(id: &str, state: &str) -> String {
    device(id, "Audio", AUDIO_OPTIONS, state)
}

pub fn sound(traits: &str, state: &str) -> String {
    card("XPL0300", traits) + &audio(AUDIO, state)
}

/// A further device for the card before it.
pub fn game_port(state: &str) -> String {
    device(GAME_PORT, "Game port", "port 0x200-0x208, align 0x7, size 8", state)
}

pub fn network(traits: &str, state: &str) -> String {
    let options = "port 0x300-0x380, align 0x1f, size 32, 10-bit address decoding; irq 5,10,11";
    card(ETHERNET, traits) + &device(ETHERNET, "Ethernet", options, state)
}

pub fn scsi(state: &str) -> String {
    let options = "port 0x330-0x334, align 0x3, size 4; irq 10,11 High-Edge Low-Level; dma 5,6,7 16-bit";
    card(SCSI, "") + &device(SCSI, "SCSI", options, state)
}

/// A jumpered device that no driver has claimed.
pub fn jumpered(ports: &str, traits: &str) -> String {
    format!("[[bus.legacy]]\nio = '{ports}'\n{traits}\n")
}

/// One of the simulated kernel's drivers.
pub fn driver(name: &str, holds: &str) -> String {
    format!("[[host.user]]\nname = '{name}'\n{holds}\n")
}
