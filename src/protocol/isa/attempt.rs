//! The record of a search, for logs and for `pnpctl doctor`.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{
    Error,
    resource::{Address, EisaId, Holder},
};

/// A read port that was tried or passed over.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attempt {
    /// The port.
    pub port: u16,
    /// What came of it.
    pub outcome: Outcome,
}

/// What came of one read port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Outcome {
    /// Nothing answered.
    Silence,
    /// Something answered that is not a Plug and Play card.
    Noise,
    /// Only cards with a wrong checksum answered.
    BadChecksum,
    /// Cards answered.
    Cards {
        /// How many.
        count: usize,
        /// How many of them had their numbers already.
        adopted: usize,
    },
    /// The port lies among those of an active device on one of the cards.
    Covered {
        /// The device.
        holder: Holder,
    },
    /// Not read, since something holds it or the bridge does not pass it on.
    Held {
        /// What is in the way.
        holder: Holder,
    },
    /// Not read, since game ports and network cards live there and it was not configured.
    Risky,
    /// Not read, since no card can be told to use it.
    Invalid,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Silence => f.write_str("silence"),
            Self::Noise => f.write_str("noise from something that is not a Plug and Play card"),
            Self::BadChecksum => f.write_str("an answer with a bad checksum"),
            Self::Cards { count, adopted } => {
                write!(f, "{count} card{}", if *count == 1 { "" } else { "s" })?;
                if *adopted > 0 { write!(f, ", {adopted} already numbered") } else { Ok(()) }
            }
            Self::Covered { holder } => write!(f, "given up, since it {}", holder.predicate()),
            Self::Held { holder } => write!(f, "skipped, since it {}", holder.predicate()),
            Self::Risky => {
                f.write_str("skipped, since a read there can upset another card; `read_port` overrides")
            }
            Self::Invalid => {
                f.write_str("skipped, since a read port is one of 0x203, 0x207 and so on to 0x3ff")
            }
        }
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:#x}: {}", self.port, self.outcome)
    }
}

/// What a thorough scan saw.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnosis {
    /// Each read port, in the order of the search.
    pub attempts: Vec<Attempt>,
    /// The cards that answered.
    pub cards: Vec<DiagnosedCard>,
    /// What went wrong apart from the cards' data.
    pub problems: Vec<Error>,
}

/// A card that a thorough scan saw.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiagnosedCard {
    /// Its address, or the one that it would get.
    pub address: Address,
    /// The product.
    pub id: EisaId,
    /// Its serial number.
    pub serial: u32,
    /// What it calls itself.
    pub name: String,
    /// What is wrong with its resource data.
    pub problems: Vec<Error>,
}
