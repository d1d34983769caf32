//! Which files are read, and in what order.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use super::{Config, ConfigFile, reservation};
use crate::{Code, Error, host::Root, input::Source, isapnptools::Gone, order::Order};

const MAX_DROP_INS: usize = 256;
const BUILT_IN: [(&str, &str); 2] =
    [("built-in quirks", include_str!("quirks.toml")), ("built-in drivers", include_str!("drivers.toml"))];

/// Where settings come from.
#[derive(Clone, Debug)]
pub struct Sources {
    /// Where `etc` is.
    pub root: Root,
    /// A file to read in place of `etc/pnpd/pnpd.toml`.
    pub file: Option<PathBuf>,
    /// The kernel command line.
    pub command_line: String,
}

impl Sources {
    /// The main file, if there is one, then the drop-ins in the order of their names.
    pub fn files(&self) -> Result<Vec<Source>, Error> {
        let main = match &self.file {
            Some(path) => Some(Source::read(path)?),
            None => Source::read_optional(&self.root.path("etc/pnpd/pnpd.toml"))?,
        };
        let drop_ins = drop_ins(&self.root.path("etc/pnpd/conf.d"))?;
        main.into_iter().map(Ok).chain(drop_ins.iter().map(|path| Source::read(path))).collect()
    }

    /// Reads everything, and lays it over `config`.
    pub fn load(&self, mut config: Config) -> Result<Config, Error> {
        self.files()?.iter().try_for_each(|source| config.add(source))?;
        if let Some(source) = Source::read_optional(&self.root.path("etc/isapnp.gone"))? {
            config.add_gone(&source)?;
        }
        let (reserved, warnings) = reservation::from_command_line(&self.command_line);
        config.reservations.extend(reserved);
        config.warnings.extend(warnings);
        Ok(config)
    }
}

fn drop_ins(directory: &Path) -> Result<Vec<PathBuf>, Error> {
    let refuse =
        |why: String| Error::new(Code::InvalidConfig, format!("cannot read {}: {why}", directory.display()));
    let entries = match fs::read_dir(directory) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(|error| refuse(error.to_string()))?,
    };
    let mut paths = Vec::new();
    for entry in entries {
        let entry = entry.map_err(|error| refuse(error.to_string()))?;
        let name = entry.file_name().to_string_lossy().to_ascii_lowercase();
        // Editors keep their lock files under hidden names.
        if name.ends_with(".toml") && !name.starts_with('.') {
            paths.push(entry.path());
        }
        if paths.len() > MAX_DROP_INS {
            return Err(refuse(format!("more than {MAX_DROP_INS} files")));
        }
    }
    paths.order_by(Clone::clone);
    Ok(paths)
}

impl Config {
    /// The defaults, with the built-in quirks and drivers.
    pub fn built_in() -> Result<Self, Error> {
        let mut config = Self::default();
        BUILT_IN.into_iter().try_for_each(|(name, text)| config.add(&Source::new(name, text)))?;
        Ok(config)
    }

    /// Lays one more file over these settings.
    pub fn add(&mut self, source: &Source) -> Result<(), Error> {
        source.toml::<ConfigFile>()?.add_to(self, source)
    }

    /// Adds the reservations of an `isapnp.gone`. A bad line is only a warning, as it was for isapnp.
    fn add_gone(&mut self, source: &Source) -> Result<(), Error> {
        let Gone { reservations, mistakes } = Gone::parse(source)?;
        for entry in reservations {
            let place = format!("isapnp.gone line {}", entry.line);
            self.reservations.extend(reservation::claims(entry.kind, vec![entry.span], &place));
        }
        self.warnings.extend(mistakes.iter().map(|mistake| mistake.about("this line is ignored")));
        Ok(())
    }
}
