//! A machine for one test: a root directory, a bus of its own, and a machine file.

mod bus;
mod process;

use std::{
    cell::OnceCell,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

pub use bus::PrivateBus;
use pnpd::internals::{
    input::Source,
    simulator::{MachineFile, isa::SimulatedBus},
};
pub use process::{Background, Notices, Ran, eventually};
use serde_json::Value;
use tempfile::TempDir;

use crate::trap::{Finished, Traced, Trap};

/// A sound card at 01:01, a network card at 01:02, a modem at 01:03, and a floppy controller at 00:0f.
pub const EXAMPLE: &str = include_str!("../../../examples/pc.toml");

pub struct Pc {
    root: TempDir,
    bus: OnceCell<PrivateBus>,
    /// The machine file's cards, for the programs that run under the trap.
    pub cards: SimulatedBus,
}

impl Pc {
    pub fn new(machine: &str) -> Self {
        let root = tempfile::tempdir().unwrap();
        let file = MachineFile::parse(&Source::new("machine.toml", machine))
            .unwrap_or_else(|error| panic!("{error}"));
        let cards = SimulatedBus::new(&file.cards, &file.bus, root.path()).unwrap();
        let pc = Self { root, bus: OnceCell::new(), cards };
        pc.write("machine.toml", machine);
        pc
    }

    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.root.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(relative).parent().unwrap()).unwrap();
        fs::write(self.path(relative), content).unwrap();
    }

    /// Writes `pnpd.toml`.
    pub fn configure(&self, text: &str) {
        self.write("etc/pnpd/pnpd.toml", text);
    }

    /// Loses what a reboot loses.
    pub fn reboot(&self) {
        fs::remove_dir_all(self.path("run")).unwrap();
        self.cards.cut_power();
    }

    /// It is started at first use.
    pub fn bus(&self) -> &PrivateBus {
        self.bus.get_or_init(|| PrivateBus::start(self.path("bus")))
    }

    /// A program with these words as arguments, in the root directory. Either bus is this machine's.
    pub fn command(&self, program: impl AsRef<Path>, words: &str) -> Command {
        let (mut command, address) = (Command::new(program.as_ref()), bus::address(&self.path("bus")));
        command.args(words.split_whitespace()).current_dir(self.root.path());
        command.env("DBUS_SESSION_BUS_ADDRESS", &address).env("DBUS_SYSTEM_BUS_ADDRESS", address);
        command.env_remove("NOTIFY_SOCKET").env_remove("JOURNAL_STREAM");
        command
    }

    /// `pnpd --simulate` on the machine file.
    pub fn simulator(&self, words: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_pnpd"), &format!("--root . --simulate machine.toml {words}"))
    }

    pub fn oneshot(&self, words: &str) -> Ran {
        Ran::of(&mut self.simulator(&format!("--oneshot {words}")))
    }

    /// Starts the simulator on the session bus, and waits until it is ready.
    pub fn start(&self, words: &str) -> Background {
        self.bus();
        Background::until_ready(self.simulator(&format!("--user {words}")))
    }

    /// `pnpd` on real ports. Only the trap may run it.
    fn real(&self, words: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_pnpd"), &format!("--root . {words}"))
    }

    /// Runs `pnpd --oneshot` under the trap, where only the cards of the machine file count.
    pub fn oneshot_trapped(&self, words: &str) -> Finished {
        self.oneshot_under(&Trap::new(&self.cards), words)
    }

    pub fn oneshot_under(&self, trap: &Trap, words: &str) -> Finished {
        trap.run(&self.real(&format!("--oneshot {words}")))
    }

    /// Starts the daemon under the trap and on the session bus, and waits until it is ready.
    pub fn start_trapped(&self, words: &str) -> Traced {
        self.start_under(&Trap::new(&self.cards), words)
    }

    pub fn start_under(&self, trap: &Trap, words: &str) -> Traced {
        self.bus();
        let mut command = self.real(&format!("--user {words}"));
        let notices = Notices::of(&mut command);
        let daemon = trap.spawn(&command);
        assert!(notices.wait_for("READY=1").is_some(), "{}", daemon.stderr());
        daemon
    }

    /// `pnpctl --user`, not yet run.
    pub fn client(&self, words: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_pnpctl"), &format!("--user {words}"))
    }

    pub fn pnpctl(&self, words: &str) -> Ran {
        Ran::of(&mut self.client(words))
    }

    /// `busctl VERB` on one of the daemon's objects, such as `devices/01_01_00`; `""` is the manager.
    pub fn busctl(&self, verb: &str, object: &str, words: &str) -> Ran {
        let interface = match object.split('/').next().unwrap() {
            "devices" => "Device",
            "cards" => "Card",
            "bios" => "Bios",
            _ => "Manager",
        };
        let path = format!("/org/pnpd/Pnp1/{object}");
        let path = path.trim_end_matches('/');
        Ran::of(&mut self.command(
            "busctl",
            &format!("--user {verb} -- org.pnpd.Pnp1 {path} org.pnpd.Pnp1.{interface} {words}"),
        ))
    }

    /// A device's JSON.
    pub fn device(&self, device: &str) -> Value {
        self.pnpctl(&format!("show --json {device}")).json()
    }

    /// A device's `resources`, on one line.
    pub fn resources(&self, device: &str) -> String {
        self.pnpctl(&format!("resources {device}")).ok().lines().collect::<Vec<_>>().join(", ")
    }
}
