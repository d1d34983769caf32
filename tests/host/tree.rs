//! Made-up machines: as files in a temporary directory, or as a description.

use std::{fs, os::unix::fs::symlink, path::PathBuf};

use pnpd::internals::{
    host::{Host, RealHost, RealSysfs, Root, Survey},
    input::Source,
    resource::{Address, Kind},
    simulator::host::{HostDescription, SimulatedHost},
};
use tempfile::TempDir;

/// A sound device whose second set needs less than its first, and whose third skips a register.
pub const SOUND: &str = include_str!("sound.options");

pub struct Tree(TempDir);

impl Tree {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let tree = Self(TempDir::new().unwrap());
        files.iter().for_each(|(path, text)| tree.write(path, text));
        tree
    }

    pub fn root(&self) -> Root {
        Root::new(self.0.path())
    }

    pub fn sysfs(&self) -> RealSysfs {
        RealSysfs::new(self.root())
    }

    pub fn survey(&self) -> Survey {
        RealHost::open(self.root()).survey()
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::write(self.place(path), content).unwrap();
    }

    pub fn link(&self, path: &str, target: &str) {
        symlink(target, self.place(path)).unwrap();
    }

    /// Adds one of the kernel's devices, with its link flattened into a file, and returns its directory.
    pub fn device(&self, name: &str, id: &str, options: &str, resources: &str) -> String {
        let directory = match address(name).card() {
            Some(card) => format!("devices/pnp1/{card}/{name}"),
            None => format!("devices/pnp0/{name}"),
        };
        self.write(&format!("sys/bus/pnp/devices/{name}"), format!("../../../{directory}\n"));
        for (file, text) in [("id", id), ("options", options), ("resources", resources)] {
            self.write(&format!("sys/{directory}/{file}"), text);
        }
        format!("sys/{directory}")
    }

    fn place(&self, path: &str) -> PathBuf {
        let path = self.0.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }
}

pub fn address(text: &str) -> Address {
    text.parse().unwrap()
}

pub fn simulate(toml: &str) -> Result<SimulatedHost, pnpd::Error> {
    SimulatedHost::new(&Source::new("host.toml", toml).toml::<HostDescription>()?)
}

/// The claims of one kind as sentences: "used by" a driver, or "held by" hardware.
pub fn claims(survey: &Survey, kind: Kind) -> Vec<String> {
    let of_kind = survey.claims.iter().filter(|claim| claim.kind == kind);
    of_kind
        .map(|claim| match kind {
            Kind::Io | Kind::Mem => format!("{} {}", claim.span, claim.holder.predicate()),
            _ => format!("{} {}", claim.span.first(), claim.holder.predicate()),
        })
        .collect()
}
