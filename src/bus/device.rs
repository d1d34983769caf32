//! `org.pnpd.Pnp1.Device`.

use zbus::{Connection, OwnedObjectPath, interface, message::Header};

use super::{
    Dict, Mode, WireResource,
    access::{Caller, Gate},
    card_path,
    options::{self, WireSet},
    paths,
    wire::{self, Fields},
};
use crate::{
    Error,
    config::Choice,
    layer::{DeviceReport, Outcome},
    resource::Address,
};

pub(super) struct DeviceObject {
    pub gate: Gate,
    pub address: Address,
}

impl DeviceObject {
    fn get<T: Default>(&self, field: fn(&DeviceReport) -> T) -> T {
        self.gate.report().device(self.address).map(field).unwrap_or_default()
    }

    async fn choose(&self, caller: Caller<'_>, choice: Choice, mode: Mode) -> Result<Outcome, Error> {
        let address = self.address;
        let change = self.gate.change(caller, move |service| match mode {
            Mode::Dynamic => service.layer().configure(address, choice),
            Mode::Static => service.layer().choose_for_next_boot(address, choice),
        });
        change.await
    }

    async fn choose_by_keys(&self, caller: Caller<'_>, mut keys: Dict) -> Result<Outcome, Error> {
        let mode = wire::take::<String>(&mut keys, "mode")?.map_or(Ok(Mode::Dynamic), |mode| mode.parse())?;
        let dry_run = wire::take(&mut keys, "dry_run")?.unwrap_or(false);
        let (address, choice) = (self.address, wire::read_dict(keys)?);
        if !dry_run {
            return self.choose(caller, choice, mode).await;
        }
        let rehearsal = self.gate.read(move |layer| match mode {
            Mode::Dynamic => layer.rehearse_one(address, choice),
            Mode::Static => layer.rehearse_next_boot(address, &choice),
        });
        rehearsal.await
    }
}

#[interface(name = "org.pnpd.Pnp1.Device", introspection_docs = false)]
impl DeviceObject {
    async fn auto(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        self.choose(Caller(bus, &call), Choice::default(), Mode::Dynamic).await.map(drop)
    }

    async fn manual(
        &self,
        set: u32,
        mode: &str,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        self.choose(Caller(bus, &call), Choice::of_set(set), mode.parse()?).await.map(drop)
    }

    async fn disable(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        self.choose(Caller(bus, &call), Choice::disabled(), Mode::Dynamic).await.map(drop)
    }

    #[zbus(out_args("resources"))]
    async fn configure(
        &self,
        keys: Dict,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<Vec<WireResource>, Error> {
        Ok(wire::resources(&self.choose_by_keys(Caller(bus, &call), keys).await?.resources))
    }

    #[zbus(out_args("outcome"))]
    async fn configure_with_outcome(
        &self,
        keys: Dict,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<Fields, Error> {
        Ok(wire::outcome(&self.choose_by_keys(Caller(bus, &call), keys).await?))
    }

    #[zbus(out_args("had_choice"))]
    async fn forget(
        &self,
        #[zbus(connection)] bus: &Connection,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<bool, Error> {
        let address = self.address;
        self.gate.change(Caller(bus, &call), move |service| service.layer().forget(address)).await
    }

    #[zbus(property)]
    fn address(&self) -> String {
        self.address.to_string()
    }

    #[zbus(property)]
    fn protocol(&self) -> String {
        self.get(|device| device.protocol.clone())
    }

    #[zbus(property)]
    fn card(&self) -> OwnedObjectPath {
        self.address.card().map_or_else(paths::none, card_path)
    }

    #[zbus(property)]
    fn name(&self) -> String {
        self.get(|device| device.name.clone())
    }

    #[zbus(property)]
    fn ids(&self) -> Vec<String> {
        self.get(|device| device.ids.iter().map(ToString::to_string).collect())
    }

    #[zbus(property)]
    fn active(&self) -> bool {
        self.get(|device| device.active)
    }

    #[zbus(property)]
    fn resources(&self) -> Vec<WireResource> {
        self.get(|device| wire::resources(&device.resources))
    }

    #[zbus(property)]
    fn options(&self) -> Vec<WireSet> {
        self.get(|device| options::sets(&device.options))
    }

    #[zbus(property)]
    fn option(&self) -> u32 {
        self.get(|device| device.option.unwrap_or(0))
    }

    #[zbus(property)]
    fn driver(&self) -> String {
        self.get(|device| device.driver.clone().unwrap_or_default())
    }

    #[zbus(property)]
    fn used_by(&self) -> String {
        self.get(|device| device.used_by.clone().unwrap_or_default())
    }

    #[zbus(property)]
    fn problem(&self) -> String {
        self.get(|device| wire::message(device.problem.as_ref()))
    }

    #[zbus(property)]
    fn problem_code(&self) -> String {
        self.get(|device| wire::code(device.problem.as_ref()))
    }

    #[zbus(property)]
    fn apm_id(&self) -> i32 {
        self.get(|device| device.apm_id).map_or(-1, i32::from)
    }

    #[zbus(property)]
    fn unverified(&self) -> bool {
        self.get(|device| device.unverified)
    }
}
