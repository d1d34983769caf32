//! Looking at the bus on behalf of a person. Nothing here changes a device, or hides a power cut from the layer.

use super::{
    attempt::{Attempt, DiagnosedCard, Diagnosis},
    driver::IsaProtocol,
    numbering::NumberedCard,
    search::Findings,
};
use crate::{Code, Error, config::IsaSettings, resource::Claim};

impl IsaProtocol {
    /// The read ports of the latest search.
    pub fn attempts(&self) -> Vec<Attempt> {
        self.0.borrow().attempts.clone()
    }

    /// The cards that the latest search left out for their checksums.
    pub fn refused(&self) -> Vec<NumberedCard> {
        self.0.borrow().refused.clone()
    }

    /// Whether every card still answers at its number, on a read port that is still free.
    pub fn is_in_contact(&self, taken: &[Claim]) -> Result<bool, Error> {
        self.0.borrow_mut().is_in_contact(taken)
    }

    /// Scans thoroughly. No device changes, and every card that had a number from this protocol keeps it.
    pub fn diagnose(&self, taken: &[Claim]) -> Result<Diagnosis, Error> {
        let driver = &mut *self.0.borrow_mut();
        let settings = IsaSettings { thorough: true, ..driver.settings.clone() };
        let keep_numbers = driver.numbering.is_some() || driver.hints.earlier.is_some();
        let Findings { numbering, attempts, mut problems, .. } =
            driver.search(&settings, taken, keep_numbers, |session, search| {
                let findings = search.run(session)?;
                // Numbers given out here would hide a power cut from `reattach`.
                session.release(findings.isolated.iter().copied());
                Ok(findings)
            })?;
        let cards = numbering.iter().flat_map(|numbering| &numbering.cards).map(|card| {
            let (card, _) = card.describe(&settings.replacements);
            let (address, id, serial) = (card.address, card.id, card.serial);
            DiagnosedCard { address, id, serial, name: card.name, problems: card.problems }
        });
        let cards: Vec<_> = cards.collect();
        if let Some((port, count)) =
            driver.hints.firmware.filter(|&(_, count)| usize::from(count) > cards.len())
        {
            let found = cards.len();
            let message =
                format!("the firmware numbered {count} cards on read port {port:#x}, and {found} answer");
            problems.push(Error::new(Code::Hardware, message));
        }
        Ok(Diagnosis { attempts, cards, problems })
    }
}
