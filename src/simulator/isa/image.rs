//! From a description to the bytes in a card's EEPROM.

use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use super::{CardDescription, DeviceDescription};
use crate::{
    Code, Error,
    config::Replacement,
    input::{Hex, Number, Source, read_bounded},
    resource::{CardData, EisaId, IDENTIFIER_LENGTH, Identifier, LogicalDevice, MAX_IMAGE, Options},
};

pub(super) fn mistake(message: impl AsRef<str>) -> Error {
    Error::new(Code::InvalidConfig, message)
}

impl DeviceDescription {
    fn describes_data(&self) -> bool {
        !self.ids.is_empty() || !self.name.is_empty() || !self.options.is_empty() || self.range_check
    }
}

impl CardDescription {
    /// The card's resource data, from the serial identifier on. `dir` is where the machine file lies.
    pub fn image(&self, dir: &Path) -> Result<Vec<u8>, Error> {
        let mut image = match (self.id, &self.image, &self.data) {
            (Some(id), None, None) => return self.encode(id),
            (None, Some(path), None) => {
                let path = dir.join(path);
                read_bounded(&path)
                    .map_err(|error| mistake(format!("cannot read {}: {error}", path.display())))?
            }
            (None, None, Some(data)) => data.0.clone(),
            _ => return Err(mistake("a card needs exactly one of `id`, `image` and `data`")),
        };
        if !self.name.is_empty() || self.devices.iter().any(DeviceDescription::describes_data) {
            return Err(mistake(
                "with `image` or `data`, the names, ids, options and `range_check` come from there",
            ));
        }
        check_length(&image)?;
        if let (Some(Number(serial)), Some(start)) = (self.serial, image.first_chunk_mut()) {
            *start = Identifier { serial, ..Identifier::from_bytes(*start) }.to_bytes();
        }
        Ok(image)
    }

    /// What its `replacement` says, if it has one.
    pub(super) fn replacement(&self) -> Result<Option<CardData>, Error> {
        let Some(Hex(image)) = &self.replacement else { return Ok(None) };
        check_length(image).map_err(|error| error.about("`replacement`"))?;
        Ok(CardData::parse(image).map(|(data, _)| data))
    }

    /// The configuration entry that its `replacement` stands for.
    pub fn replacement_entry(&self, dir: &Path) -> Result<Option<Replacement>, Error> {
        let Some(Hex(image)) = self.replacement.clone() else { return Ok(None) };
        let identifier = self.image(dir)?.first_chunk().copied().map(Identifier::from_bytes);
        Ok(identifier.map(|Identifier { id, serial }| Replacement {
            id: id.into(),
            serial: Some(serial),
            image,
        }))
    }

    fn encode(&self, id: EisaId) -> Result<Vec<u8>, Error> {
        let mut names = self.devices.iter().map(|device| &device.name).chain([&self.name]);
        if let Some(name) = names.find(|name| name.chars().any(|c| c > '\u{ff}')) {
            return Err(mistake(format!("a card holds only Latin-1 text, which `{name:.80}` is not")));
        }
        let logical = |(position, device): (usize, &DeviceDescription)| {
            if device.index.is_some_and(|Number(index)| usize::from(index) != position) {
                return Err(mistake(format!(
                    "device {position} has another `index`; list the devices in order"
                )));
            }
            Ok(LogicalDevice {
                ids: if device.ids.is_empty() { vec![id] } else { device.ids.to_vec() },
                name: device.name.clone(),
                flags: if device.range_check { LogicalDevice::RANGE_CHECK } else { 0 },
                options: device.options.clone(),
            })
        };
        let identifier = Identifier { id, serial: self.serial.map_or(u32::MAX, |Number(serial)| serial) };
        let devices = self.devices.iter().enumerate().map(logical).collect::<Result<_, _>>()?;
        let image = CardData { identifier, name: self.name.clone(), devices }.encode();
        check_length(&image)?;
        // Whatever a reader would drop is past a limit.
        match CardData::parse(&image).and_then(|(_, damage)| damage.into_iter().next()) {
            Some(damage) => Err(mistake(format!("no card can hold this: {}", damage.message))),
            None => Ok(image),
        }
    }
}

fn check_length(image: &[u8]) -> Result<(), Error> {
    match image.len() {
        IDENTIFIER_LENGTH..=MAX_IMAGE => Ok(()),
        length => Err(mistake(format!(
            "the resource data has {length} bytes, and must have {IDENTIFIER_LENGTH} to {MAX_IMAGE}"
        ))),
    }
}

/// Finds a mistake in any card's `options`, and points at its line in the file.
///
/// Call it before reading the file as a whole, which can only point at the start of the text.
pub fn check_options_text(source: &Source) -> Result<(), Error> {
    #[derive(Deserialize)]
    struct Table {
        #[serde(default, alias = "device")]
        card: Vec<Table>,
        options: Option<Spanned<String>>,
    }
    // Any other mistake is for the whole reading to report.
    let Ok(file) = source.toml::<Table>() else { return Ok(()) };
    let tables = file.card.iter().flat_map(|card| [card].into_iter().chain(&card.card));
    for options in tables.filter_map(|table| table.options.as_ref()) {
        let Err(error) = options.get_ref().parse::<Options>() else { continue };
        let number = error.message().split(' ').nth(1).and_then(|number| number.parse::<usize>().ok());
        let place = number.and_then(|number| {
            let written = source.text.get(options.span())?;
            // Earlier lines may read the same, so each is found in its turn.
            options.get_ref().lines().take(number).try_fold(0..0, |last, line| {
                let start = last.end + written.get(last.end..)?.find(line.trim())?;
                Some(start..start + line.trim().len())
            })
        });
        let start = options.span().start;
        return Err(
            source.error_at(place.map_or(options.span(), |at| start + at.start..start + at.end), error)
        );
    }
    Ok(())
}
