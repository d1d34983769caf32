//! Many clients at once, each asking for whatever comes into its head.

use std::fs;

use fastrand::Rng;
use pnpd::{Kind, internals::bus::Dict};
use serde_json::Value;
use tokio::task::JoinSet;
use zbus::{Connection, Message, OwnedObjectPath, Variant, connection::Builder};

use crate::pc::{Background, EXAMPLE, Pc};

const CLIENTS: u64 = 50;
const WARM_UP: u64 = 2_000;
const REQUESTS: u64 = 10_000;
/// Half of what a leak of 100 bytes a request would add after the warm-up.
const TOLERANCE: u64 = (REQUESTS - WARM_UP) * 50;

const ROOT: &str = "/org/pnpd/Pnp1";
const DEVICES: [&str; 5] = ["01_01_00", "01_01_01", "01_02_00", "01_03_00", "00_0f"];

/// What the clients saw, which shows that they really got in each other's way.
#[derive(Default)]
struct Tally {
    granted: u32,
    conflicts: u32,
    crowded_reports: u32,
}

struct Client {
    connection: Connection,
    rng: Rng,
    tally: Tally,
}

fn keys<const N: usize>(pairs: [(&str, Variant<'static>); N]) -> Dict {
    pairs.into_iter().map(|(key, value)| (key.to_owned(), value.try_into().unwrap())).collect()
}

impl Client {
    async fn ask(&mut self) {
        let Self { connection, rng, tally } = self;
        let device = format!("{ROOT}/devices/{}", rng.choice(DEVICES).unwrap());
        macro_rules! call {
            ($path:expr, $interface:literal, $method:literal, $body:expr) => {
                connection.call_method(Some("org.pnpd.Pnp1"), $path, Some($interface), $method, &$body).await
            };
        }
        macro_rules! device {
            ($($rest:tt)+) => { call!(&*device, "org.pnpd.Pnp1.Device", $($rest)+) };
        }
        macro_rules! manager {
            ($($rest:tt)+) => { call!(ROOT, "org.pnpd.Pnp1.Manager", $($rest)+) };
        }
        let answer = match rng.u8(..100) {
            0..12 => device!("Auto", ()),
            12..22 => device!("Disable", ()),
            22..28 => device!("Manual", (rng.u32(..5), "dynamic")),
            28..38 => device!("Configure", keys([("irq", rng.choice([3u32, 5, 7, 9, 10]).unwrap().into())])),
            38..46 => device!("Configure", keys([("io", (0x220 + 0x20 * rng.u32(..9)).into())])),
            46..49 => device!("Configure", keys([("dry_run", true.into())])),
            // No two of these are alike, so whatever remembers them grows.
            49..54 => device!("Configure", keys([(&format!("key{}", rng.u64(..)), true.into())])),
            54..56 => {
                let flags = keys([("rearrange", rng.bool().into())]);
                manager!("Activate", (Vec::<OwnedObjectPath>::new(), flags))
            }
            56 => manager!("Resume", ()),
            57 => device!("Manual", (rng.u32(1..3), "static")),
            58..75 => return check_report(&manager!("GetReport", ()).unwrap(), tally),
            _ => {
                let property = rng.choice(["Active", "Resources", "Name"]).unwrap();
                let body = ("org.pnpd.Pnp1.Device", property);
                return drop(call!(&*device, "org.freedesktop.DBus.Properties", "Get", body).unwrap());
            }
        };
        let Err(error) = answer else { return tally.granted += 1 };
        match error.to_string().strip_prefix("org.pnpd.Pnp1.Error.").and_then(|rest| rest.split(':').next()) {
            Some("Conflict") => tally.conflicts += 1,
            Some("NoSuchOption" | "NotOffered" | "InvalidArgument") => {}
            _ => panic!("{device}: {error}"),
        }
    }
}

fn check_report(answer: &Message, tally: &mut Tally) {
    let report: Value = serde_json::from_str(answer.body().deserialize().unwrap()).unwrap();
    let devices = report["devices"].as_array().unwrap();
    let mut held = Vec::new();
    for resource in devices.iter().flat_map(|device| device["resources"].as_array().unwrap()) {
        let [first, last] = ["first", "last"].map(|end| resource[end].as_u64().unwrap());
        held.push((resource["kind"].as_str().unwrap(), first, last));
    }
    held.sort_unstable();
    assert!(held.is_sorted_by(|a, b| a.0 != b.0 || a.2 < b.1), "two devices overlap: {report:#}");
    let lines = held.iter().filter(|(kind, ..)| *kind == Kind::Irq.as_str()).count();
    tally.crowded_reports += u32::from(lines >= 4);
}

fn anonymous_bytes(daemon: &Background) -> u64 {
    let rollup = fs::read_to_string(format!("/proc/{}/smaps_rollup", daemon.pid())).unwrap();
    let line = rollup.lines().find_map(|line| line.strip_prefix("Anonymous:")).unwrap();
    1024 * line.trim_end_matches("kB").trim().parse::<u64>().unwrap()
}

async fn ask_at_once(clients: Vec<Client>, requests: u64) -> Vec<Client> {
    let ask = |mut client: Client| async move {
        for _ in 0..requests / CLIENTS {
            client.ask().await;
        }
        client
    };
    JoinSet::from_iter(clients.into_iter().map(ask)).join_all().await
}

#[tokio::test]
async fn fifty_clients_cause_no_overlap_and_no_growth() {
    let pc = Pc::new(EXAMPLE);
    let daemon = pc.start("");
    let mut clients = Vec::new();
    for seed in 0..CLIENTS {
        let connection = Builder::address(&*pc.bus().address()).build().await.unwrap();
        clients.push(Client { connection, rng: Rng::with_seed(seed), tally: Tally::default() });
    }
    let clients = ask_at_once(clients, WARM_UP).await;
    let warm = anonymous_bytes(&daemon);
    let clients = ask_at_once(clients, REQUESTS - WARM_UP).await;
    let end = anonymous_bytes(&daemon);
    assert!(end <= warm + TOLERANCE, "the daemon grew from {warm} to {end} bytes");
    let total = |count: fn(&Tally) -> u32| clients.iter().map(|client| count(&client.tally)).sum::<u32>();
    let totals = [total(|t| t.granted), total(|t| t.conflicts), total(|t| t.crowded_reports)];
    assert!(totals.iter().all(|&total| total > 100), "{totals:?}");
    assert_eq!(daemon.stop(), Some(0));
}
