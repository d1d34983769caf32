//! Describing a running machine, for a bug report.

use super::{CardDescription, DeviceDescription, HostDescription, Range, User, add_claims_of_devices};
use crate::{
    host::{self, Attribute, Host, KernelDevice, Survey, Sysfs, clean_name},
    input::Number,
    resource::{Address, Claim, Holder, Kind, Options},
};

impl HostDescription {
    /// A description that simulates as the same survey and the same kernel devices. It has those of
    /// `modules` that the kernel has, and nothing that identifies the machine.
    pub fn capture(host: &mut dyn Host, sysfs: &dyn Sysfs, modules: &[String]) -> Self {
        let Survey { mut claims, problems, ports_hidden } = host.survey();
        let modules = modules.iter().filter(|name| host.has_module(name)).cloned().collect();
        let mut description = Self { modules, ports_hidden, problems, ..Self::default() };
        for address in sysfs.devices() {
            description.add_device(sysfs, address);
        }
        // What follows from the devices is left to them, so that it goes when they are switched off.
        let mut implied = Survey::default();
        add_claims_of_devices(sysfs, &mut implied);
        let is_described = |address| description.devices.iter().any(|device| device.address == address);
        claims.retain(|claim| match claim.holder {
            Holder::Device { address, .. } => !(is_described(address) && implied.claims.contains(claim)),
            _ => true,
        });
        claims.iter().for_each(|claim| description.add_claim(claim));
        description
    }

    /// Takes the `pnp_reserve_*` parameters of a kernel command line. The rest may be personal.
    pub fn with_reservations(self, command_line: &str) -> Self {
        let parameters = command_line.split_whitespace().take_while(|word| *word != "--");
        let kept: Vec<_> =
            parameters.filter(|word| word.replace('-', "_").starts_with("pnp_reserve_")).collect();
        Self { command_line: kept.join(" "), ..self }
    }

    /// A device that cannot be read leaves only its problems; the survey has its claims.
    fn add_device(&mut self, sysfs: &dyn Sysfs, address: Address) {
        let text = |attribute| sysfs.read(address, attribute).unwrap_or_default();
        let KernelDevice { ids, problems, .. } = KernelDevice::read(sysfs, address);
        let (Some(&own_id), Ok(table)) = (ids.first(), KernelDevice::table(sysfs, address)) else {
            return self.problems.extend(problems);
        };
        if let Some(address) = address.card()
            && !self.cards.iter().any(|card| card.address == address)
        {
            let id = text(Attribute::CardId).parse().unwrap_or(own_id);
            self.cards.push(CardDescription { address, id, name: clean_name(&text(Attribute::CardName)) });
        }
        let options = text(Attribute::Options);
        self.devices.push(DeviceDescription {
            address,
            ids: ids.into_iter().collect(),
            damaged: options.parse::<Options>().is_err(),
            options,
            active: table.active,
            resources: table.slots.into_iter().collect(),
            driver: sysfs.driver(address),
            unnoticed: false,
            deaf: false,
        });
    }

    /// Adds a claim to the user that differs from it in nothing else, or to a new one.
    fn add_claim(&mut self, claim: &Claim) {
        let (name, driver, device) = match &claim.holder {
            Holder::Driver { name } => (name.clone(), None, None),
            Holder::Device { address, name } => (name.clone(), None, Some(*address)),
            other => (other.to_string(), Some(false), None),
        };
        let usual = host::claim(claim.kind, claim.span, claim.holder.clone());
        let on_isa_bus = Some(claim.on_isa_bus).filter(|&on_isa_bus| on_isa_bus != usual.on_isa_bus);
        let (name, decodes_10_bits) = (without_hardware_address(&name), claim.decodes_10_bits);
        let new = User { name, driver, device, on_isa_bus, decodes_10_bits, ..User::default() };
        let traits = |user: &User| (user.driver, user.device, user.on_isa_bus, user.decodes_10_bits);
        let known = self.users.iter().position(|user| user.name == new.name && traits(user) == traits(&new));
        let at = known.unwrap_or_else(|| {
            self.users.push(new);
            self.users.len() - 1
        });
        let (user, span) = (&mut self.users[at], claim.span);
        match claim.kind {
            Kind::Io => user.io.0.push(Range(span)),
            Kind::Mem => user.mem.0.push(Range(span)),
            Kind::Irq => user.irq.0.push(Number(span.first())),
            Kind::Dma => user.dma.0.push(Number(span.first())),
        }
    }
}

/// udev names some network interfaces by their MAC address: `enx0050b6c0ffee` becomes `enx`.
fn without_hardware_address(name: &str) -> String {
    const DIGITS: usize = 12;
    let mut name = name.to_owned();
    for prefix in ["enx", "wlx", "wwx", "ibx", "slx"] {
        let starts: Vec<_> = name.rmatch_indices(prefix).map(|(at, _)| at + prefix.len()).collect();
        for start in starts {
            if name.get(start..start + DIGITS).is_some_and(|text| text.bytes().all(|b| b.is_ascii_hexdigit()))
            {
                name.replace_range(start..start + DIGITS, "");
            }
        }
    }
    name
}
