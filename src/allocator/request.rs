//! What the allocator is asked, and what it answers.

use std::cmp::Reverse;

use crate::Error;
use crate::resource::{Address, Configuration, Holder, Options, Resource};

/// How much a device is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The user chose values for it; it comes before the others.
    Pinned,
    /// It is to be activated now.
    Wanted,
    /// It may be activated later, so room is left for it where that costs no wanted device its place.
    Idle,
}

/// A device to be placed.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// Where it is.
    pub address: Address,
    /// What reasons call it.
    pub name: String,
    /// What it accepts, with quirks and the user's choices already applied.
    pub configurations: Vec<Configuration>,
    /// Whether it is its card's main function.
    pub main: bool,
    /// How much it is wanted.
    pub rank: Rank,
    /// What it has now, if it is active and may move. Such a device stays active.
    pub current: Vec<Resource>,
    /// Where its driver expects its first port.
    pub follows: Option<Follows>,
}

impl Candidate {
    pub(super) fn holder(&self) -> Holder {
        Holder::Device { address: self.address, name: self.name.clone() }
    }
}

/// A wish that a device's first port be a fixed distance above another device's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Follows {
    /// The other device.
    pub leader: Leader,
    /// The distance.
    pub offset: u16,
}

/// The device that another one follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leader {
    /// It is active already, and this is its first port.
    Port(u16),
    /// It is the candidate with this index.
    Candidate(usize),
}

/// What one device is given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    /// An index into [`Candidate::configurations`].
    pub configuration: usize,
    /// Sorted. Null descriptors and dropped optional ones have no entry.
    pub resources: Vec<Resource>,
}

/// What becomes of one candidate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// `None` if it is left out.
    pub placement: Option<Placement>,
    /// Why it is left out, or has less than its best. Idle candidates get no reason.
    pub reason: Option<Error>,
}

/// The allocator's answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// One for each candidate, in their order.
    pub outcomes: Vec<Outcome>,
    /// No better plan exists. False if the search was cut short.
    pub proved: bool,
    /// How much work it took, in units that do not depend on the machine.
    pub steps: u64,
}

/// Which of a card's devices has the most descriptors in one configuration; the first on a tie.
pub fn main_function<'a>(devices: impl Iterator<Item = &'a Options>) -> Option<usize> {
    let size = |options: &Options| {
        let largest_set = options.sets.iter().map(|set| set.descriptors.len()).max();
        options.before.len() + largest_set.unwrap_or(0) + options.after.len()
    };
    devices.enumerate().min_by_key(|(_, options)| Reverse(size(options))).map(|(index, _)| index)
}
