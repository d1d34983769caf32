//! All of pnpd, with one more protocol and one more driver.
//!
//! The protocol describes a relay board that is set by jumpers, so it can report resources but not change
//! them. That is enough to keep the Plug and Play cards off its ports. Try it with
//!
//! ```sh
//! cargo run --example protocol -- --simulate examples/pc.toml --oneshot
//! ```

use std::process::ExitCode;

use pnpd::{
    Address, Answer, Claim, Device, Driver, DriverId, Error, Handle, Inventory, Kind, Protocol, Resource,
    State,
};

/// Buses 0 and 1 belong to the built-in protocols.
const BOARD: Address = Address::new(2, 0);
const ID: &str = "XPL0800";
const PORTS: &str = "0x220-0x223";

struct Jumpers;

impl Protocol for Jumpers {
    fn name(&self) -> &str {
        "jumpers"
    }

    fn scan(&mut self, _taken: &[Claim]) -> Result<Inventory, Error> {
        let mut board = Device::new(BOARD, ID.parse()?);
        board.name = "Relay board".into();
        let mut found = Inventory::default();
        found.devices.push(board);
        Ok(found)
    }

    fn get(&mut self, _device: &Device) -> Result<State, Error> {
        Ok(State::active(vec![Resource::new(Kind::Io, 0, PORTS.parse()?)]))
    }
}

/// A probe must not keep the layer waiting, so the slow part runs on a thread and answers from there.
fn relays(layer: Handle) -> Result<Driver, Error> {
    let driver = Driver::new("relays", [DriverId { id: "XPL08XX".parse()?, data: 8 }]);
    Ok(driver.on_probe(move |probe| {
        let Some(&ports) = probe.resources.first() else { return Answer::Decline };
        let (probe, layer) = (probe.clone(), layer.clone());
        std::thread::spawn(move || {
            eprintln!("{}: {} relays at {:#x}", probe.address, probe.device.entry.data, ports.first);
            layer.post(move |layer| layer.answer_probe(probe.ticket, Answer::Accept));
        });
        Answer::Later
    }))
}

fn main() -> ExitCode {
    pnpd::run_daemon(|layer, handle| {
        layer.register_protocol(Box::new(Jumpers))?;
        layer.register_driver(relays(handle)?)
    })
}
