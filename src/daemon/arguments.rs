//! The command line of `pnpd`.

use std::path::PathBuf;

use clap::{Args, Parser};

use crate::config::Activation;

/// Finds ISA Plug and Play cards and PnP BIOS devices, gives them resources, and publishes them on D-Bus
#[derive(Debug, Parser)]
#[command(
    name = "pnpd",
    version,
    after_help = "Exit status: 0 done; 1 failed; 2 bad usage or configuration; 3 a wanted device was left out."
)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) machine: MachineArguments,
    /// Use the session bus in place of the system bus
    #[arg(long)]
    pub(super) user: bool,
    /// Scan, configure, print the devices and exit, without D-Bus
    #[arg(long)]
    pub(super) oneshot: bool,
    /// With --oneshot or --check, print JSON
    #[arg(long)]
    pub(super) json: bool,
    /// Which devices to activate at start-up, whatever the configuration says
    #[arg(long, value_name = "WHICH", ignore_case = true)]
    pub(super) activate: Option<Activation>,
    /// Check the configuration and exit, touching nothing
    #[arg(long)]
    pub(super) check: bool,
}

/// Which machine, and which configuration.
#[derive(Clone, Debug, Default, Args)]
#[command(about = None, long_about = None)]
pub struct MachineArguments {
    /// For tests: look for every file under DIR. Ports are still real
    #[arg(long, value_name = "DIR")]
    pub root: Option<PathBuf>,
    /// Read FILE in place of /etc/pnpd/pnpd.toml
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Run on the machine described in this file: no privilege, no hardware
    #[arg(long, value_name = "MACHINE.toml")]
    pub simulate: Option<PathBuf>,
}
