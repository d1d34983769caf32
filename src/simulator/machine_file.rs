//! The file behind `--simulate`.

use serde::Deserialize;
use toml::Spanned;

use super::{
    ChoiceDescription,
    bios::BiosDescription,
    forms,
    host::HostDescription,
    isa::{BusDescription, CardDescription, check_options_text},
};
use crate::{
    Code, Error,
    config::ConfigFile,
    input::{Number, Source},
};

/// The format of machine files. One that names no version has this one.
pub const MACHINE_FILE_VERSION: u64 = 1;
const MAX_TABLES: usize = 1024;

/// A whole machine.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MachineFile {
    #[serde(rename = "version")]
    _version: Number<u64>,
    /// The ISA PnP cards.
    #[serde(rename = "card", deserialize_with = "forms::tables")]
    pub cards: Vec<CardDescription>,
    /// What else is on their bus.
    pub bus: BusDescription,
    /// What the machine uses, and its kernel.
    pub host: HostDescription,
    /// Its PnP BIOS.
    pub bios: Option<BiosDescription>,
    /// Its configuration files, which are read before any real ones.
    #[serde(deserialize_with = "forms::tables")]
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
            version: Option<Spanned<Number<u64>>>,
        }
        if let Some(version) =
            source.toml::<Header>()?.version.filter(|given| given.get_ref().0 != MACHINE_FILE_VERSION)
        {
            let given = version.get_ref().0;
            let why = format!(
                "this file has format version {given}, and this pnpd knows only version {MACHINE_FILE_VERSION}"
            );
            return Err(source.error_at(version.span(), why));
        }
        check_options_text(source)?;
        let file: Self = source.toml()?;
        let counts = [("settings", file.settings.len()), ("choice", file.choices.len())];
        let too_many = counts.iter().find(|(_, count)| *count > MAX_TABLES);
        let too_many = too_many.map(|(name, _)| format!("more than {MAX_TABLES} [[{name}]] tables"));
        match too_many.or_else(|| file.choices.iter().find_map(ChoiceDescription::mistake)) {
            Some(why) => Err(Error::new(Code::InvalidConfig, why).about(&source.name)),
            None => Ok(file),
        }
    }
}
