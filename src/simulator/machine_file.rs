//! The file behind `--simulate`.

use serde::Deserialize;
use toml::Spanned;

use super::{
    ChoiceDescription,
    bios::BiosDescription,
    host::HostDescription,
    isa::{BusDescription, CardDescription, check_options_text},
};
use crate::{Error, config::ConfigFile, input::Source};

/// The format of machine files. One that names no version has this one.
pub const MACHINE_FILE_VERSION: u64 = 1;

/// A whole machine.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MachineFile {
    #[serde(rename = "version")]
    _version: u64,
    /// The ISA PnP cards.
    #[serde(rename = "card")]
    pub cards: Vec<CardDescription>,
    /// What else is on their bus.
    pub bus: BusDescription,
    /// What the machine uses, and its kernel.
    pub host: HostDescription,
    /// Its PnP BIOS.
    pub bios: Option<BiosDescription>,
    /// Its configuration files, which are read before any real ones.
    pub settings: Vec<ConfigFile>,
    /// What pnpd remembers of this boot.
    #[serde(rename = "choice")]
    pub choices: Vec<ChoiceDescription>,
}

impl MachineFile {
    /// Reads one. The version comes first, since a later format may have any keys.
    pub fn parse(source: &Source) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: Option<Spanned<u64>>,
        }
        if let Some(version) =
            source.toml::<Header>()?.version.filter(|given| *given.get_ref() != MACHINE_FILE_VERSION)
        {
            let given = version.get_ref();
            let why = format!(
                "this file has format version {given}, and this pnpd knows only version {MACHINE_FILE_VERSION}"
            );
            return Err(source.error_at(version.span(), why));
        }
        check_options_text(source)?;
        source.toml()
    }
}
