//! Writes the running machine down as a machine file.
//!
//! Only values are taken: no comment, path, command or name of a machine or a person.

mod cards;
mod settings;

use serde::{Deserialize, Serialize};

use super::{Running, Visit};
use crate::{
    Code, Error,
    input::MAX_FILE,
    simulator::{
        ChoiceDescription, MACHINE_FILE_VERSION,
        bios::BiosDescription,
        host::HostDescription,
        isa::{BusDescription, CardDescription},
    },
};

/// A machine file, to be written. The daemon hands it to `pnpctl` as JSON, which spares it a TOML writer.
#[derive(Serialize, Deserialize)]
pub struct Capture {
    version: u64,
    #[serde(default, rename = "card", skip_serializing_if = "Vec::is_empty")]
    cards: Vec<CardDescription>,
    bus: BusDescription,
    host: HostDescription,
    bios: Option<BiosDescription>,
    settings: [serde_json::Value; 1],
    #[serde(default, rename = "choice", skip_serializing_if = "Vec::is_empty")]
    choices: Vec<ChoiceDescription>,
}

impl Capture {
    /// The text of the file.
    pub fn text(&self) -> Result<String, Error> {
        let text = toml::to_string(self).map_err(Error::failed)?;
        if text.len() as u64 > MAX_FILE {
            return Err(Error::new(
                Code::Failed,
                "this machine takes more than the 1 MiB that a machine file may have",
            ));
        }
        Ok(text)
    }
}

impl Visit {
    /// The machine file, and why it has no cards if they could not be reached.
    pub fn capture(self) -> Result<(Capture, Option<Error>), Error> {
        self.mistake.clone().map_or(Ok(()), Err)?;
        self.scan(|running| match running.isa_failure.clone() {
            Some(failure) if Some(&failure) == running.setup.barred.as_ref() => Err(failure),
            failure => Ok((take(running)?, failure)),
        })
    }
}

pub(super) fn take(running: &mut Running) -> Result<Capture, Error> {
    running.layer.look();
    // Besides, this has the driver rules ask about their modules.
    let report = running.layer.report();
    let (modules, sysfs) = (running.host.modules_asked(), running.setup.sysfs());
    let host = HostDescription::capture(&mut running.host, &*sysfs, &modules);
    let bios = running.bios.as_ref().map(|bios| bios.report()).or(report.bios);
    let answers = running.bios.as_ref().map(|bios| bios.answers());
    Ok(Capture {
        version: MACHINE_FILE_VERSION,
        cards: cards::cards(running),
        bus: cards::bus(running),
        host: host.with_reservations(&running.setup.sources.command_line),
        bios: bios.map(|report| BiosDescription::captured(&report, answers.as_ref())),
        settings: [settings::in_force(running.layer.config(), &running.setup)?],
        choices: ChoiceDescription::captured(running.layer.store().boot()),
    })
}
