//! A card's state machine (§4.1), and the registers that it has as a whole (§A.1).

use std::{path::Path, time::Duration};

use super::{CardDescription, CardFaults, CardReport, CardState, Faults, device::Device, image::mistake};
use crate::{Error, input::Number, resource::CardData};

/// The initiation key, as §B.1 lists it.
const KEY: [u8; 32] = [
    0x6a, 0xb5, 0xda, 0xed, 0xf6, 0xfb, 0x7d, 0xbe, 0xdf, 0x6f, 0x37, 0x1b, 0x0d, 0x86, 0xc3, 0x61, 0xb0,
    0x58, 0x2c, 0x16, 0x8b, 0x45, 0xa2, 0xd1, 0xe8, 0x74, 0x3a, 0x9d, 0xce, 0xe7, 0x73, 0x39,
];
const SET_READ_PORT: u8 = 0x00;
pub const SERIAL_ISOLATION: u8 = 0x01;
pub const CONFIG_CONTROL: u8 = 0x02;
pub const WAKE: u8 = 0x03;
const RESOURCE_DATA: u8 = 0x04;
const STATUS: u8 = 0x05;
const CARD_SELECT_NUMBER: u8 = 0x06;
const LOGICAL_DEVICE: u8 = 0x07;
const IDENTIFIER_BITS: usize = 72;
/// The pause inside a pair that a card with `slow_isolation` needs.
const SLOW_PAIR: Duration = Duration::from_micros(200);
/// The time after Wake that a card with `late_isolation` needs.
const LATE_START: Duration = Duration::from_millis(2);

pub struct Card {
    image: Vec<u8>,
    /// What it sends in isolation.
    identifier: [u8; 9],
    faults: CardFaults,
    pub devices: Vec<Device>,
    pub logic: Logic,
}

/// All that a card forgets without power.
pub struct Logic {
    pub state: CardState,
    pub csn: u8,
    pub read_port: Option<u16>,
    key_bytes: usize,
    device: u8,
    vendor_registers: [u8; 16],
    stream: Stream,
}

/// All that Wake starts afresh.
#[derive(Default)]
struct Stream {
    since: Duration,
    bit: usize,
    /// What the bus showed in the first read of this pair, and when.
    first_read: Option<(u8, Duration)>,
    hurried: bool,
    pointer: usize,
    ready_at: Duration,
    polled: bool,
}

impl Logic {
    fn powered_up() -> Self {
        let (state, stream) = (CardState::WaitForKey, Stream::default());
        Self { state, csn: 0, read_port: None, key_bytes: 0, device: 0, vendor_registers: [0; 16], stream }
    }
}

/// The checksum of §B.2.
fn checksum(bytes: &[u8]) -> u8 {
    let bits = bytes.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1));
    bits.fold(0x6a, |sum, bit| ((sum & 1) ^ (sum >> 1 & 1) ^ bit) << 7 | sum >> 1)
}

impl Card {
    pub fn new(description: &CardDescription, dir: &Path) -> Result<Self, Error> {
        let image = description.image(dir)?;
        let (Some((data, _)), Some(&(mut identifier))) = (CardData::parse(&image), image.first_chunk::<9>())
        else {
            return Err(mistake("the resource data has no serial identifier"));
        };
        let faults = description.faults.clone();
        if !faults.raw_checksum {
            identifier[8] = checksum(&identifier[..8]) ^ u8::from(faults.bad_checksum);
        }
        let data = description.replacement()?.unwrap_or(data);
        let mut devices: Vec<_> = data.devices.iter().map(Device::new).collect();
        for (position, staged) in description.devices.iter().enumerate() {
            let index = staged.index.map_or(position, |Number(index)| index.into());
            let device =
                devices.get_mut(index).ok_or_else(|| mistake(format!("it has no logical device {index}")))?;
            device.stage(staged).map_err(|error| error.about(format_args!("device {index}")))?;
        }
        let read_port = description.read_port.map(|Number(port)| port);
        if read_port.is_some_and(|port| port & !0x1fc != 0x203) {
            return Err(mistake("`read_port` must be one of 0x203, 0x207 and so on to 0x3ff"));
        }
        let logic = Logic { csn: description.csn.0, read_port, ..Logic::powered_up() };
        Ok(Self { image, identifier, faults, devices, logic })
    }

    pub fn power_up(&mut self) {
        self.logic = Logic::powered_up();
        self.devices.iter_mut().for_each(Device::power_up);
    }

    /// A write to the address port.
    pub fn hear_address(&mut self, value: u8) {
        let logic = &mut self.logic;
        if logic.state == CardState::WaitForKey {
            logic.key_bytes = if value == KEY[logic.key_bytes] { logic.key_bytes + 1 } else { 0 };
            if logic.key_bytes == KEY.len() {
                (logic.state, logic.key_bytes) = (CardState::Sleep, 0);
            }
        }
    }

    fn byte_time(&self) -> Duration {
        Duration::from_micros(self.faults.slow_us.0.into())
    }

    fn wake(&mut self, csn: u8, now: Duration) {
        self.logic.state = match csn {
            _ if csn != self.logic.csn => CardState::Sleep,
            0 if self.faults.no_isolation => CardState::Sleep,
            0 => CardState::Isolation,
            _ => CardState::Config,
        };
        let pointer = if self.faults.no_rewind { self.identifier.len() } else { 0 };
        self.logic.stream =
            Stream { since: now, pointer, ready_at: now + self.byte_time(), ..Stream::default() };
    }

    /// A write to the data port.
    pub fn write(&mut self, register: u8, value: u8, now: Duration, faults: &mut Faults) {
        let logic = &mut self.logic;
        match (logic.state, register) {
            (CardState::WaitForKey, _) => {}
            (_, CONFIG_CONTROL) => {
                if value & 1 != 0 {
                    self.devices.iter_mut().for_each(Device::reset);
                }
                if value & 2 != 0 {
                    logic.state = CardState::WaitForKey;
                }
                if value & 4 != 0 {
                    logic.csn = 0;
                }
            }
            (_, WAKE) => self.wake(value, now),
            (CardState::Isolation, SET_READ_PORT) => logic.read_port = Some(u16::from(value) << 2 | 3),
            (CardState::Isolation, CARD_SELECT_NUMBER) => {
                (logic.state, logic.csn, logic.stream.pointer) =
                    (CardState::Config, value, logic.stream.bit / 8);
            }
            (CardState::Config, CARD_SELECT_NUMBER) => logic.csn = value,
            (CardState::Config, LOGICAL_DEVICE) => logic.device = value,
            (CardState::Config, 0x20..0x30) => logic.vendor_registers[usize::from(register & 0xf)] = value,
            (CardState::Config, 0x30..) => {
                if let Some(device) = self.devices.get_mut(usize::from(logic.device)) {
                    device.write_register(register, value, faults);
                }
            }
            _ => {}
        }
    }

    fn has_one(&self) -> bool {
        let Stream { bit, hurried, .. } = self.logic.stream;
        let spoilt = hurried && bit == IDENTIFIER_BITS - 1;
        self.identifier.get(bit / 8).is_some_and(|byte| (byte >> (bit % 8) & 1 == 1) != spoilt)
    }

    /// What it drives when its read port is read.
    pub fn read(&mut self, register: u8, now: Duration, faults: &mut Faults) -> u8 {
        let (has_one, next_byte_at) = (self.has_one(), now + self.byte_time());
        let Logic { state, csn, device, vendor_registers, stream, .. } = &mut self.logic;
        let has_stalled = self.faults.stalls_after.is_some_and(|Number(count)| stream.pointer >= count);
        let ready = now >= stream.ready_at && !self.faults.never_ready && !has_stalled;
        if *state == CardState::Isolation && self.faults.late_isolation && now < stream.since + LATE_START {
            *state = CardState::Sleep;
        }
        match (*state, register) {
            (CardState::Isolation, SERIAL_ISOLATION) if has_one && stream.first_read.is_none() => 0x55,
            (CardState::Isolation, SERIAL_ISOLATION) if has_one => 0xaa,
            (CardState::Config, STATUS) => {
                stream.polled = ready;
                ready.into()
            }
            (CardState::Config, RESOURCE_DATA) => {
                faults.unpolled_data += u64::from(!std::mem::take(&mut stream.polled));
                let Some(&byte) = self.image.get(stream.pointer).filter(|_| ready) else { return 0xff };
                (stream.pointer, stream.ready_at) = (stream.pointer + 1, next_byte_at);
                byte
            }
            (CardState::Config, CARD_SELECT_NUMBER) => *csn,
            (CardState::Config, LOGICAL_DEVICE) if !self.faults.no_device_readback => *device,
            (CardState::Config, ..0x20) => 0,
            (CardState::Config, 0x20..0x30) => vendor_registers[usize::from(register & 0xf)],
            (CardState::Config, _) => {
                let undeclared = self.faults.undeclared_read_as.map(|Number(value)| value);
                self.devices
                    .get(usize::from(*device))
                    .map_or(0, |found| found.read_register(register, undeclared))
            }
            _ => 0xff,
        }
    }

    /// Sees what an isolation read gave. With a 0 it drops out if the two low data lines show a 1 (§3.3).
    pub fn hear_contest(&mut self, bus: u8, now: Duration) {
        let has_one = self.has_one();
        let Logic { state, stream, .. } = &mut self.logic;
        if *state != CardState::Isolation || stream.bit == IDENTIFIER_BITS {
            return;
        }
        let Some((first, then)) = stream.first_read.take() else {
            stream.first_read = Some((bus, now));
            return;
        };
        if !has_one && first & 3 == 0b01 && bus & 3 == 0b10 {
            *state = CardState::Sleep;
        }
        stream.hurried |= self.faults.slow_isolation && now - then < SLOW_PAIR;
        stream.bit += 1;
    }

    pub fn report(&self) -> CardReport {
        let Logic { state, csn, read_port, vendor_registers, .. } = self.logic;
        CardReport {
            state,
            csn,
            read_port,
            vendor_registers,
            devices: self.devices.iter().map(Device::report).collect(),
        }
    }
}
