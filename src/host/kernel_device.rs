//! What sysfs says about one of the kernel's devices, and what that means.

use std::{fmt::Display, io};

use super::{Attribute, Survey, Sysfs, Table, claim, regions::MOTHERBOARD};
use crate::{
    Code, Error,
    resource::{Address, Descriptor, EisaId, Holder, Kind, Options, Resource, Span},
};

/// The most that a file of sysfs holds. The kernel stops before the first line that would not fit.
const PAGE: usize = 4096;
const LONGEST_LINE: usize = 72;
const MAX_IDS: usize = 32;

/// One device of `/sys/bus/pnp`, without its state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KernelDevice {
    /// The kernel's name for it.
    pub address: Address,
    /// Its own id, then the compatible ones; none if they cannot be read.
    pub ids: Vec<EisaId>,
    /// What it can be set to, with the kernel's quirks applied; empty if that cannot be read.
    pub options: Options,
    /// What could not be read.
    pub problems: Vec<Error>,
}

impl KernelDevice {
    /// Reads `id` and `options`.
    pub fn read(sysfs: &dyn Sysfs, address: Address) -> Self {
        let ids = sysfs.read(address, Attribute::Id).unwrap_or_default();
        let ids: Vec<_> = ids.lines().filter_map(|id| id.parse().ok()).take(MAX_IDS).collect();
        let mut problems = Vec::new();
        if ids.is_empty() {
            problems.push(unreadable(address, Attribute::Id, "it is missing, or holds no id"));
        }
        let options = read_options(sysfs, address, &mut problems).unwrap_or_else(|cause| {
            problems.push(unreadable(address, Attribute::Options, cause));
            Options::default()
        });
        Self { address, ids, options, problems }
    }

    /// Reads `resources`.
    pub fn table(sysfs: &dyn Sysfs, address: Address) -> Result<Table, Error> {
        let failure = |cause: &dyn Display| unreadable(address, Attribute::Resources, cause);
        let text = sysfs.read(address, Attribute::Resources).map_err(|error| failure(&error))?;
        text.parse().map_err(|error: Error| failure(&error))
    }

    /// What the values of a table amount to.
    pub fn resources(&self, table: &Table) -> Vec<Resource> {
        let mut resources = table.resources();
        // Only the interrupt controller itself, PNP000x, has the cascade's line.
        for irq in resources.iter_mut().filter(|r| r.kind == Kind::Irq && r.first == 2 && !self.is("PNP000"))
        {
            (irq.first, irq.last) = (9, 9);
        }
        if self.address.card().is_none() {
            return resources;
        }
        resources.retain(|resource| resource.first != resource.kind.unused());
        // `get` lists every register, but those that a device does not declare may read as anything.
        if table.count(Kind::Io) == Kind::Io.registers() && !self.options.is_empty() {
            resources.retain(|resource| self.descriptor(resource, &[]).is_some());
        }
        // It also knows only bases, and so gives each range a length of one.
        let lengthened = |resource: &Resource| {
            let descriptor =
                self.descriptor(resource, &resources).filter(|_| resource.first == resource.last);
            let span =
                descriptor.and_then(|descriptor| Span::with_length(resource.first, descriptor.length()));
            span.map_or(*resource, |span| Resource::new(resource.kind, resource.index, span))
        };
        resources.iter().map(lengthened).collect()
    }

    /// The descriptor that best explains one of the values `all`; in doubt, the longest.
    fn descriptor(&self, resource: &Resource, all: &[Resource]) -> Option<Descriptor> {
        let candidates = self.options.configurations().into_iter().filter_map(|configuration| {
            let descriptor = *configuration.descriptor(resource.kind, resource.index)?;
            (!descriptor.is_null()).then(|| (configuration.describes(all), descriptor))
        });
        let best =
            candidates.max_by_key(|(fits, found)| (*fits, found.offers(resource.first), found.length()));
        best.map(|(_, descriptor)| descriptor)
    }

    fn is(&self, id_start: &str) -> bool {
        self.ids.iter().any(|id| id.to_string().starts_with(id_start))
    }

    fn holder(&self) -> Holder {
        let name = match self.ids.first() {
            Some(_) if self.is("PNP0c01") || self.is("PNP0c02") => MOTHERBOARD.into(),
            id => id.map(EisaId::to_string).unwrap_or_default(),
        };
        Holder::Device { address: self.address, name }
    }
}

/// Adds what the kernel's active devices hold. `line_of` turns the kernel's interrupt numbers into lines.
pub fn claims_of_devices(sysfs: &dyn Sysfs, line_of: &dyn Fn(u64) -> Option<u64>, survey: &mut Survey) {
    for address in sysfs.devices() {
        let table = KernelDevice::table(sysfs, address).map_err(|problem| survey.problems.push(problem));
        let Some(table) = table.ok().filter(|table| table.active) else { continue };
        let device = KernelDevice::read(sysfs, address);
        let resources = device.resources(&table);
        for resource @ &Resource { kind, first, last, .. } in &resources {
            let span = match kind {
                Kind::Irq => line_of(first).map(Span::single),
                _ => Span::new(first, last.min(kind.highest())),
            };
            let Some(span) = span else { continue };
            let mut claim = claim(kind, span, device.holder());
            if kind == Kind::Io {
                // Of the motherboard's devices, only an ECP printer port has ISA ports above 0x3ff.
                claim.on_isa_bus |= address.card().is_some() || device.is("PNP04");
                claim.decodes_10_bits =
                    device.descriptor(resource, &resources).is_some_and(|found| found.decodes_10_bits());
            }
            survey.claims.push(claim);
        }
    }
}

fn read_options(sysfs: &dyn Sysfs, address: Address, problems: &mut Vec<Error>) -> Result<Options, String> {
    let mut text: String = match sysfs.read(address, Attribute::Options) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        result => result.map_err(|error| error.to_string())?.chars().take(PAGE).collect(),
    };
    if text.len() + LONGEST_LINE >= PAGE {
        text.truncate(text.rfind("Dependent:").unwrap_or(0));
        let message = format!("{address}: the kernel shows only a page of options; the last sets are lost");
        problems.push(Error::new(Code::Damaged, message));
    }
    text.parse().map_err(|error: Error| error.to_string())
}

fn unreadable(address: Address, attribute: Attribute, cause: impl Display) -> Error {
    let file = attribute.file_name();
    Error::new(Code::Unknown, format!("cannot read /sys/bus/pnp/devices/{address}/{file}: {cause}"))
}
