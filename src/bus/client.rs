//! The daemon, as `pnpctl` sees it.

use std::str::FromStr;

use serde::de::DeserializeOwned;
use zbus::{Connection, proxy::CacheProperties};

use super::{
    Bus, address_of, device_path,
    proxies::{DeviceProxy, ManagerProxy},
    wire,
};
use crate::{
    Code, Error,
    config::Choice,
    layer::{Flags, Outcome, Report},
    resource::{Address, Claim},
};

/// When a choice takes effect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Now.
    #[default]
    Dynamic,
    /// From the next boot on.
    Static,
}

impl FromStr for Mode {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "dynamic" => Ok(Self::Dynamic),
            "static" => Ok(Self::Static),
            _ => Err(Error::new(
                Code::InvalidArgument,
                format!("the mode is `dynamic` (now) or `static` (from the next boot on), not `{text:.40}`"),
            )),
        }
    }
}

/// A connection to the bus that the daemon is on.
#[derive(Clone, Debug)]
pub struct Client {
    /// For the methods that need no translation. Pass their errors through [`explain`](Self::explain).
    pub manager: ManagerProxy<'static>,
    bus: Bus,
}

impl Client {
    /// Connects to the bus. Whether the daemon is there shows at the first call.
    pub async fn connect(bus: Bus) -> Result<Self, Error> {
        let manager = async {
            ManagerProxy::builder(&bus.builder().build().await?)
                .cache_properties(CacheProperties::No)
                .build()
                .await
        };
        let manager =
            manager.await.map_err(|error| no_daemon(bus, &format!("cannot reach {bus} ({error})")))?;
        Ok(Self { manager, bus })
    }

    /// The connection itself.
    pub fn connection(&self) -> &Connection {
        self.manager.inner().connection()
    }

    /// The daemon's own error, or else what to do. [`Code::NotRegistered`] without a daemon.
    pub fn explain(&self, error: zbus::Error) -> Error {
        let Some((name, message)) = wire::error_reply(&error) else { return Error::failed(error) };
        match name.strip_prefix("org.freedesktop.DBus.Error.") {
            Some("ServiceUnknown" | "NameHasNoOwner") => {
                no_daemon(self.bus, &format!("pnpd is not running on {}", self.bus))
            }
            Some("AccessDenied") => Error::new(Code::AccessDenied, message),
            _ if name.contains(".Spawn.") || name.starts_with("org.freedesktop.systemd1.") => {
                no_daemon(self.bus, &format!("pnpd could not be started ({message})"))
            }
            _ => Error::new(
                *Code::ALL.iter().find(|code| code.bus_name() == name).unwrap_or(&Code::Failed),
                message,
            ),
        }
    }

    /// Reads a method's JSON answer.
    pub fn json<T: DeserializeOwned>(&self, answer: zbus::Result<String>) -> Result<T, Error> {
        serde_json::from_str(&answer.map_err(|error| self.explain(error))?).map_err(|error| {
            Error::failed(format!("cannot read the daemon's answer ({error}); is it another version?"))
        })
    }

    /// The cards and the devices.
    pub async fn report(&self) -> Result<Report, Error> {
        self.json(self.manager.get_report().await)
    }

    /// Everything that is taken.
    pub async fn claims(&self) -> Result<Vec<Claim>, Error> {
        self.json(self.manager.get_claims().await)
    }

    /// Activates these devices in one plan, or all if none is named.
    pub async fn activate(
        &self,
        devices: &[Address],
        flags: Flags,
        dry_run: bool,
    ) -> Result<Vec<Outcome>, Error> {
        let mut keys = wire::write_dict(&flags)?;
        keys.insert("dry_run".into(), dry_run.into());
        let paths: Vec<_> = devices.iter().copied().map(device_path).collect();
        let answer = self.manager.activate(&paths, keys).await.map_err(|error| self.explain(error))?;
        let outcomes = answer.into_iter().map(|(path, dict)| wire::read_outcome(address_of(&path)?, dict));
        let mut outcomes = outcomes.collect::<Result<Vec<_>, _>>()?;
        outcomes.sort_by_key(|outcome| outcome.address);
        Ok(outcomes)
    }

    /// Gives one device what `choice` asks for.
    pub async fn configure(
        &self,
        device: Address,
        choice: &Choice,
        mode: Mode,
        dry_run: bool,
    ) -> Result<Outcome, Error> {
        let mut keys = wire::write_dict(choice)?;
        let mode = if mode == Mode::Static { "static" } else { "dynamic" };
        keys.extend([("mode".into(), mode.into()), ("dry_run".into(), dry_run.into())]);
        let answer = async { self.device(device).await?.configure_with_outcome(keys).await };
        wire::read_outcome(device, answer.await.map_err(|error| self.explain(error))?)
    }

    /// A device's object.
    pub async fn device(&self, device: Address) -> zbus::Result<DeviceProxy<'static>> {
        DeviceProxy::builder(self.connection())
            .path(device_path(device))
            .cache_properties(CacheProperties::No)
            .build()
            .await
    }
}

fn no_daemon(bus: Bus, why: &str) -> Error {
    let cure = match bus {
        Bus::System => {
            "start the daemon with `systemctl start pnpd`, or add --user for one on the session bus"
        }
        Bus::Session => "start the daemon with `pnpd --user --simulate MACHINE.toml`",
    };
    Error::new(Code::NotRegistered, format!("{why}; {cure}"))
}
