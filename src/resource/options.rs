//! A device's possible configurations (§4.6.1, §7).
//!
//! A configuration is the independent descriptors together with exactly one dependent set. Its
//! descriptors, counted kind by kind in stream order, give the register indexes.

use std::fmt;

use super::{Descriptor, Kind, Resource};

/// The most dependent sets that one device may have. Real ones have fewer than 20.
pub const MAX_SETS: usize = 128;

/// How well a device works with a dependent set (§6.2.2.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Priority {
    /// The best.
    Preferred = 0,
    /// Good enough; the default.
    Acceptable = 1,
    /// It works, with less speed or fewer features.
    Functional = 2,
    /// A value that the specification reserves.
    Invalid = 3,
}

impl Priority {
    pub(super) const ALL: [Self; 4] = [Self::Preferred, Self::Acceptable, Self::Functional, Self::Invalid];
}

impl fmt::Display for Priority {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Preferred => "preferred",
            Self::Acceptable => "acceptable",
            Self::Functional => "functional",
            Self::Invalid => "invalid",
        })
    }
}

/// One of a device's alternatives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DependentSet {
    /// How well the device works with it.
    pub priority: Priority,
    /// What it needs.
    pub descriptors: Vec<Descriptor>,
}

/// Everything that a device offers. `Display` and `FromStr` use the text of the `options` file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Independent descriptors that come before the sets.
    pub before: Vec<Descriptor>,
    /// The alternatives, of which one is chosen.
    pub sets: Vec<DependentSet>,
    /// Independent descriptors that come after the sets.
    pub after: Vec<Descriptor>,
}

impl Options {
    /// One configuration for each set, or a single one numbered 0 if there are no sets.
    pub fn configurations(&self) -> Vec<Configuration> {
        let with = |set, priority, dependent: &[Descriptor]| Configuration {
            set,
            priority,
            descriptors: [&self.before, dependent, &self.after].concat(),
        };
        if self.sets.is_empty() {
            return vec![with(0, Priority::Preferred, &[])];
        }
        (1..).zip(&self.sets).map(|(number, set)| with(number, set.priority, &set.descriptors)).collect()
    }

    /// Whether it offers nothing at all.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Every list of descriptors, in stream order.
    pub(crate) fn lists_mut(&mut self) -> impl Iterator<Item = &mut Vec<Descriptor>> {
        let sets = self.sets.iter_mut().map(|set| &mut set.descriptors);
        [&mut self.before].into_iter().chain(sets).chain([&mut self.after])
    }
}

/// One complete way to set a device up.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Configuration {
    /// The dependent set's number, from 1; 0 for a device that has no sets.
    pub set: u32,
    /// The set's priority.
    pub priority: Priority,
    /// Independent and dependent descriptors, in stream order.
    pub descriptors: Vec<Descriptor>,
}

impl Configuration {
    /// Each descriptor with the index of its register.
    pub fn indexed(&self) -> impl Iterator<Item = (u32, &Descriptor)> {
        let mut counts = [0; 4];
        self.descriptors.iter().map(move |descriptor| {
            let count = &mut counts[descriptor.kind() as usize];
            *count += 1;
            (*count - 1, descriptor)
        })
    }

    /// The descriptor of one register.
    pub fn descriptor(&self, kind: Kind, index: u32) -> Option<&Descriptor> {
        self.indexed()
            .find(|(at, descriptor)| *at == index && descriptor.kind() == kind)
            .map(|(_, found)| found)
    }

    /// Whether these values are a use of this configuration: all offered, and none missing.
    pub(crate) fn describes(&self, resources: &[Resource]) -> bool {
        let offered = |r: &Resource| self.descriptor(r.kind, r.index).is_some_and(|d| d.offers(r.first));
        let given = |kind, index| resources.iter().any(|r| r.kind == kind && r.index == index);
        resources.iter().all(offered)
            && self.indexed().all(|(index, d)| d.is_null() || d.is_optional() || given(d.kind(), index))
    }
}
