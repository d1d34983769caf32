//! What handing a device over comes to, once its numbers are known.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::{host::same_module, resource::printable};

/// The kernel's driver for serial ports.
pub const SERIAL_MODULE: &str = "8250";

/// The ports of `ttyS0` to `ttyS3`, which the serial driver sets up at boot whether or not they answer.
const USUAL_SERIAL_PORTS: [u16; 4] = [0x3f8, 0x2f8, 0x3e8, 0x2e8];

/// A module parameter's name and value.
pub type Parameter = (String, String);

/// How a device is handed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// A module is loaded.
    Module,
    /// A serial port is set up.
    Serial,
    /// A program is run.
    Command,
}

/// What to do for one device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Load a module.
    Module {
        /// Its name.
        module: String,
        /// This device's element of each array.
        parameters: Vec<Parameter>,
        /// Those that are given once, however many devices there are.
        common: Vec<Parameter>,
    },
    /// Point a spare serial port at the device.
    Serial {
        /// The first of its eight ports.
        port: u16,
        /// 0 has the driver poll.
        irq: u8,
    },
    /// Run a program.
    Command {
        /// The program and its arguments.
        probe: Vec<String>,
        /// The same, for when the device is taken away; may be empty.
        remove: Vec<String>,
    },
}

/// The serial port that by custom has this address.
pub fn usual_tty(port: u16) -> Option<String> {
    USUAL_SERIAL_PORTS.iter().position(|usual| *usual == port).map(|line| format!("ttyS{line}"))
}

/// The `setserial` command that does what [`Action::Serial`] does.
pub fn setserial(tty: Option<String>, port: impl Display, irq: impl Display) -> Vec<String> {
    let tty = tty.unwrap_or_else(|| "ttySn".into());
    let line = format!("setserial /dev/{tty} port {port} irq {irq} baud_base 115200 skip_test autoconfig");
    line.split(' ').map(str::to_owned).collect()
}

impl Action {
    /// The program and its arguments. `all` is every action that is due, this one included: a module is
    /// loaded only once, so it gets the numbers of all its devices.
    pub(super) fn arguments<'a>(&self, all: impl Iterator<Item = &'a Action>) -> Result<Vec<String>, String> {
        match self {
            Self::Module { module, .. } => modprobe(module, all),
            Self::Serial { port, irq } => Ok(setserial(usual_tty(*port), format_args!("{port:#x}"), irq)),
            Self::Command { probe, .. } => Ok(probe.clone()),
        }
    }
}

fn modprobe<'a>(name: &str, all: impl Iterator<Item = &'a Action>) -> Result<Vec<String>, String> {
    let (mut devices, mut once) = (Vec::new(), Vec::<&Parameter>::new());
    for action in all {
        match action {
            Action::Module { module, parameters, common } if same_module(module, name) => {
                devices.push(parameters);
                for parameter in common {
                    once.retain(|(name, _)| *name != parameter.0);
                    once.push(parameter);
                }
            }
            _ => {}
        }
    }
    let mut arguments = vec!["modprobe".to_owned(), name.to_owned()];
    for (key, _) in devices.iter().max_by_key(|own| own.len()).into_iter().copied().flatten() {
        let values = devices.iter().map(|own| Some(own.iter().find(|(name, _)| name == key)?.1.as_str()));
        let values: Vec<_> = values.collect::<Option<_>>().ok_or_else(|| {
            format!("{name} serves several devices, but only some of their entries give `{key}`")
        })?;
        arguments.push(format!("{key}={}", values.join(",")));
    }
    arguments.extend(once.into_iter().map(|(name, value)| format!("{name}={value}")));
    Ok(arguments)
}

/// The arguments as one would type them. Nothing that pnpd runs goes through a shell.
pub(super) fn command_line(arguments: &[String]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+=.,/:@%".contains(c);
    let quote = |argument: &String| match !argument.is_empty() && argument.chars().all(is_plain) {
        true => argument.clone(),
        false => format!("'{}'", printable(argument).replace('\'', r"'\''")),
    };
    arguments.iter().map(quote).collect::<Vec<_>>().join(" ")
}
