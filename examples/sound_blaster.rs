//! A driver in a process of its own: it claims each Sound Blaster and reads its DSP's version.
//!
//! Run it as root beside pnpd, or with `--user` for a daemon on the session bus. The ports are real,
//! so do not point it at `pnpd --simulate`.

use std::{collections::HashMap, time::Duration};

use futures_util::StreamExt;
use pnpd::{Ports, RealPorts};
use zbus::{ObjectPath, OwnedVariant, Proxy, Variant, connection::Builder, fdo, interface};

const OBJECT: &str = "/org/example/SoundBlaster";
/// Creative's audio devices, and whatever says that it is compatible with one.
const IDS: [&str; 7] = ["CTL0001", "CTL0031", "CTL004X", "PNPb000", "PNPb001", "PNPb002", "PNPb003"];

/// The DSP's ports, as offsets from the card's first.
const RESET: u16 = 0x6;
const READ_DATA: u16 = 0xa;
const COMMAND: u16 = 0xc;
const READ_STATUS: u16 = 0xe;
const PORTS: [u16; 4] = [RESET, READ_DATA, COMMAND, READ_STATUS];

const READY: u8 = 0xaa;
const GET_VERSION: u8 = 0xe1;

struct Dsp {
    ports: RealPorts,
    base: u16,
}

impl Dsp {
    /// Asks for the ports with `ioperm`. The right belongs to this thread.
    fn open(base: u16) -> Result<Self, pnpd::Error> {
        let mut dsp = Self { ports: RealPorts::default(), base };
        PORTS.into_iter().try_for_each(|offset| dsp.ports.grant(base + offset))?;
        Ok(dsp)
    }

    /// Waits up to 10 ms for a status port's top bit.
    fn wait_until(&mut self, offset: u16, is_set: bool) -> Option<()> {
        (0..1000).find_map(|_| {
            self.ports.wait(Duration::from_micros(10));
            ((self.ports.read(self.base + offset) & 0x80 != 0) == is_set).then_some(())
        })
    }

    fn read(&mut self) -> Option<u8> {
        self.wait_until(READ_STATUS, true)?;
        Some(self.ports.read(self.base + READ_DATA))
    }

    fn version(&mut self) -> Option<(u8, u8)> {
        self.ports.write(self.base + RESET, 1);
        self.ports.wait(Duration::from_micros(3));
        self.ports.write(self.base + RESET, 0);
        self.read().filter(|answer| *answer == READY)?;
        self.wait_until(COMMAND, false)?;
        self.ports.write(self.base + COMMAND, GET_VERSION);
        Some((self.read()?, self.read()?))
    }
}

impl Drop for Dsp {
    fn drop(&mut self) {
        PORTS.into_iter().for_each(|offset| self.ports.revoke(self.base + offset));
    }
}

/// The start of the first port range, if it is long enough for a DSP.
fn base(mut details: HashMap<String, OwnedVariant>) -> Option<u16> {
    let resources: Vec<(String, u32, u64, u64)> = details.remove("resources")?.try_into().ok()?;
    let (.., first, last) = resources.into_iter().find(|(kind, index, ..)| kind == "io" && *index == 0)?;
    let (first, last) = (u16::try_from(first).ok()?, u16::try_from(last).ok()?);
    (last.checked_sub(first)? >= READ_STATUS).then_some(first)
}

struct SoundBlaster;

#[interface(name = "org.pnpd.Pnp1.Driver")]
impl SoundBlaster {
    /// The device is active by now. An error declines it.
    fn probe(&self, device: ObjectPath<'_>, details: HashMap<String, OwnedVariant>) -> fdo::Result<()> {
        let decline = |why: String| {
            eprintln!("{device}: {why}");
            fdo::Error::Failed(why)
        };
        let base = base(details).ok_or_else(|| decline("it has no DSP ports".into()))?;
        let mut dsp = Dsp::open(base).map_err(|error| decline(error.to_string()))?;
        let (major, minor) = dsp.version().ok_or_else(|| decline(format!("no DSP answers at {base:#x}")))?;
        println!("{device}: DSP version {major}.{minor:02} at {base:#x}");
        Ok(())
    }

    fn remove(&self, device: ObjectPath<'_>) {
        println!("{device}: removed");
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> zbus::Result<()> {
    let is_user = std::env::args().any(|argument| argument == "--user");
    let bus = if is_user { Builder::session() } else { Builder::system() };
    let connection = bus.serve_at(OBJECT, SoundBlaster).build().await?;
    let manager = Proxy::new(&connection, "org.pnpd.Pnp1", "/org/pnpd/Pnp1", "org.pnpd.Pnp1.Manager").await?;
    let mut owners = manager.receive_owner_changed().await?;

    let (ids, card_ids) = (IDS.map(|id| (id, 0u64)).to_vec(), Vec::<(&str, u64)>::new());
    let options = HashMap::<&str, Variant>::new();
    let driver = (ObjectPath::try_from(OBJECT)?, "sound-blaster", ids, card_ids, options);
    manager.call_method("RegisterDriver", &driver).await?;

    // The cards are this driver's until it or the daemon leaves the bus.
    while let Some(Some(_)) = owners.next().await {}
    Ok(())
}
