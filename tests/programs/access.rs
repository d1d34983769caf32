//! Who may call what, on a system bus with the shipped policy. The methods come from introspection, so a new
//! one is refused to an ordinary user, or added to [`READS`], or fails here.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::Command,
    sync::{Arc, Mutex},
};

use nix::unistd::geteuid;
use pnpd::internals::bus::Dict;
use zbus::{Connection, fdo::DBusProxy, interface};

use crate::{
    pc::{Background, EXAMPLE, Pc, PrivateBus, Ran},
    service::peer::Peer,
};

/// What anybody may call. `Properties.Set` is here because no property can be written.
const READS: &[&str] = &[
    "Bios.GetApmIdTable",
    "Introspectable.Introspect",
    "Manager.FindCard",
    "Manager.FindDevice",
    "Manager.GetClaims",
    "Manager.GetReport",
    "ObjectManager.GetManagedObjects",
    "Peer.GetMachineId",
    "Peer.Ping",
    "Properties.Get",
    "Properties.GetAll",
    "Properties.Set",
];
const DENIED: &str = "org.pnpd.Pnp1.Error.AccessDenied";
const NOBODY: u32 = 65534;
const POLKIT: &str = "org.freedesktop.PolicyKit1";

/// The pieces of `text` that follow each `start`, up to `end`.
fn pieces<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).map(move |rest| rest.split(end).next().unwrap())
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split_once(&format!("{name}=\"")).map_or("", |(_, rest)| rest.split('"').next().unwrap())
}

fn policies(configuration: &str) -> String {
    pieces(configuration, "<policy", "</policy>").map(|policy| format!("<policy{policy}</policy>")).collect()
}

fn ordinary_user() -> u32 {
    if geteuid().is_root() { NOBODY } else { geteuid().as_raw() }
}

fn ordinary_busctl(pc: &Pc, words: &str) -> Command {
    let mut command = pc.command("busctl", &format!("--system {words}"));
    if geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

/// A bus with the system bus's defaults and the shipped policy, in which `root` is this user.
fn system_bus(pc: &Pc, root: u32) -> PrivateBus {
    fs::set_permissions(pc.path(""), fs::Permissions::from_mode(0o755)).unwrap();
    let usual = fs::read_to_string("/usr/share/dbus-1/system.conf").expect("the system bus's defaults");
    let polkit = format!(
        r#"<policy user="root"><allow own="{POLKIT}"/><allow send_destination="{POLKIT}"/></policy>"#
    );
    let policy = [&usual, include_str!("../../dbus/org.pnpd.Pnp1.conf"), &polkit].map(policies).concat();
    PrivateBus::with_policy(pc.path("bus"), &policy.replace(r#"user="root""#, &format!(r#"user="{root}""#)))
}

struct System {
    _daemon: Background,
    bus: PrivateBus,
    pc: Pc,
}

impl System {
    /// Whoever runs the tests is root to the bus, so that the daemon gets its name. The daemon knows better.
    fn start() -> Self {
        let pc = Pc::new(EXAMPLE);
        let bus = system_bus(&pc, geteuid().as_raw());
        Self { _daemon: Background::until_ready(pc.simulator("")), bus, pc }
    }

    fn busctl(&self, words: &str) -> Command {
        ordinary_busctl(&self.pc, words)
    }

    /// The name of the error that an ordinary user gets.
    fn error_of(&self, call: &str) -> Option<String> {
        error_of(self.busctl(&format!("call org.pnpd.Pnp1 {call}")))
    }

    /// A call with fitting arguments for each method, by `Interface.Method`.
    fn calls(&self) -> BTreeMap<String, String> {
        let mut calls = BTreeMap::new();
        for path in Ran::of(&mut self.busctl("tree --list org.pnpd.Pnp1")).ok().lines() {
            let xml = Ran::of(&mut self.busctl(&format!("introspect --xml-interface org.pnpd.Pnp1 {path}")));
            let own = xml.ok().split("<node name").next().unwrap();
            assert!(!own.contains("write\""), "{path} has a property that can be written");
            for interface in pieces(own, "<interface ", "</interface>") {
                let name = attribute(interface, "name");
                for method in pieces(interface, "<method ", "</method>") {
                    let member = attribute(method, "name");
                    let call = format!("{path} {name} {member} {}", arguments(method));
                    calls.insert(format!("{}.{member}", name.rsplit('.').next().unwrap()), call);
                }
            }
        }
        calls
    }

    fn changes(&self) -> BTreeMap<String, String> {
        let mut calls = self.calls();
        calls.retain(|name, _| !READS.contains(&name.as_str()));
        assert!(calls.contains_key("Device.Auto") && calls.contains_key("Manager.RegisterDriver"));
        calls
    }

    fn assert_every_change_is_refused(&self) {
        let before = self.pc.pnpctl("list --json").json();
        for (name, call) in self.changes() {
            assert_eq!(self.error_of(&call).as_deref(), Some(DENIED), "{name}");
        }
        assert_eq!(self.pc.pnpctl("list --json").json(), before);
    }

    fn polkit(&self, consents: bool) -> (Peer, Questions) {
        let polkit = Polkit { consents, questions: Questions::default() };
        let questions = polkit.questions.clone();
        (
            Peer::join(&self.bus).serving("/org/freedesktop/PolicyKit1/Authority", polkit).named(POLKIT),
            questions,
        )
    }
}

/// busctl names an error only in its debugging output.
fn error_of(mut busctl: Command) -> Option<String> {
    let ran = Ran::of(busctl.env("SYSTEMD_LOG_LEVEL", "debug").env("SYSTEMD_LOG_TARGET", "console"));
    let name = pieces(&ran.stderr, "error-name=", " ").find(|name| name.contains('.')).map(str::to_owned);
    assert_eq!(name.is_none(), ran.code == Some(0), "{ran:#?}");
    name
}

/// A method's signature, and values that are valid for it.
fn arguments(method: &str) -> String {
    let inputs = pieces(method, "<arg ", "/>").filter(|argument| attribute(argument, "direction") == "in");
    let value = |argument| match (attribute(argument, "type"), attribute(argument, "name")) {
        ("s", "mode") => "dynamic",
        ("s", _) => "PNP0501",
        ("o", _) => "/",
        ("u", _) => "1",
        ("v", _) => "b 1",
        (array, _) if array.starts_with('a') => "0",
        other => panic!("no value is known for {other:?}"),
    };
    let (types, values): (String, Vec<_>) =
        inputs.map(|input| (attribute(input, "type"), value(input))).unzip();
    format!("{types} {}", values.join(" "))
}

/// The user, the action and the flags of each.
type Questions = Arc<Mutex<Vec<(u32, String, u32)>>>;

struct Polkit {
    consents: bool,
    questions: Questions,
}

#[interface(name = "org.freedesktop.PolicyKit1.Authority")]
impl Polkit {
    async fn check_authorization(
        &self,
        subject: (String, Dict),
        action: String,
        _details: HashMap<String, String>,
        flags: u32,
        _cancellation: String,
        #[zbus(connection)] bus: &Connection,
    ) -> ((bool, bool, HashMap<String, String>),) {
        assert_eq!(subject.0, "system-bus-name", "a process id could be used again");
        let name = String::try_from(subject.1["name"].clone()).unwrap();
        let user =
            DBusProxy::new(bus).await.unwrap().get_connection_unix_user(name.try_into().unwrap()).await;
        self.questions.lock().unwrap().push((user.unwrap(), action, flags));
        // Without consent it offers a password prompt, which is no consent.
        ((self.consents, !self.consents, HashMap::new()),)
    }
}

#[test]
fn anybody_may_read_and_rehearse() {
    let system = System::start();
    let (calls, before) = (system.calls(), system.pc.pnpctl("list --json").json());
    for &name in READS {
        let error = system.error_of(calls.get(name).unwrap_or_else(|| panic!("there is no {name}")));
        // The made-up arguments name no property, and a container may have no machine id.
        let may_fail = name.starts_with("Properties.") || name == "Peer.GetMachineId";
        assert!(
            error.as_ref().is_none_or(|error| may_fail && !error.contains("Denied")),
            "{name}: {error:?}"
        );
    }
    for rehearsal in [
        "/org/pnpd/Pnp1 org.pnpd.Pnp1.Manager Activate aoa{sv} 0 1 dry_run b 1",
        "/org/pnpd/Pnp1/devices/01_01_00 org.pnpd.Pnp1.Device Configure a{sv} 1 dry_run b 1",
        "/org/pnpd/Pnp1/devices/01_01_00 org.pnpd.Pnp1.Device Configure a{sv} 2 dry_run b 1 mode s static",
    ] {
        assert_eq!(system.error_of(rehearsal), None);
    }
    assert_eq!(system.pc.pnpctl("list --json").json(), before);
}

#[test]
fn without_polkit_root_alone_may_change() {
    let system = System::start();
    system.assert_every_change_is_refused();
    let auto = &system.changes()["Device.Auto"];
    let as_tester = error_of(system.pc.command("busctl", &format!("--system call org.pnpd.Pnp1 {auto}")));
    assert_eq!(as_tester.as_deref(), (!geteuid().is_root()).then_some(DENIED));
}

#[test]
fn when_polkit_says_no_every_change_is_refused() {
    let system = System::start();
    let (_polkit, questions) = system.polkit(false);
    system.assert_every_change_is_refused();
    assert_eq!(questions.lock().unwrap().len(), system.changes().len());
}

#[test]
fn when_polkit_says_yes_every_change_is_let_through() {
    let system = System::start();
    let (_polkit, questions) = system.polkit(true);
    let mut actions = BTreeSet::new();
    for (name, call) in system.changes() {
        let error = system.error_of(&call);
        assert!(
            error.as_ref().is_none_or(|error| error.starts_with("org.pnpd") && error != DENIED),
            "{name}: {error:?}"
        );
        let (user, action, _) = questions.lock().unwrap().pop().expect(&name);
        assert_eq!((user, action.ends_with("driver")), (ordinary_user(), name.ends_with("Driver")), "{name}");
        actions.insert(action);
    }
    let declared = pieces(include_str!("../../dbus/org.pnpd.pnp1.policy"), "<action id=\"", "\"");
    assert_eq!(actions, declared.map(str::to_owned).collect());
}

#[test]
fn polkit_may_ask_for_a_password_only_if_the_caller_allows_it() {
    let system = System::start();
    let (_polkit, questions) = system.polkit(true);
    let auto = "/org/pnpd/Pnp1/devices/01_01_00 org.pnpd.Pnp1.Device Auto";
    for (allowed, flags) in [("no", 0), ("yes", 1)] {
        assert_eq!(system.error_of(&format!("--allow-interactive-authorization={allowed} {auto}")), None);
        assert_eq!(questions.lock().unwrap().pop().unwrap().2, flags);
    }
    assert_eq!(system.pc.device("01:01.00")["active"], true);
}

#[test]
fn an_ordinary_user_can_neither_take_the_name_nor_call_a_driver() {
    let pc = Pc::new(EXAMPLE);
    let _bus = system_bus(&pc, 0);
    let own = "org.freedesktop.DBus / org.freedesktop.DBus RequestName su org.pnpd.Pnp1 0";
    // The bus numbers its clients from 0, so this one calls itself.
    let remove = ":1.0 /driver org.pnpd.Pnp1.Driver Remove o /";
    for call in [remove, own] {
        let error = error_of(ordinary_busctl(&pc, &format!("call {call}")));
        assert_eq!(error.as_deref(), Some("org.freedesktop.DBus.Error.AccessDenied"), "{call}");
    }
}
