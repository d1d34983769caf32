//! `pnpctl doctor`, with the daemon and without.

use nix::errno::Errno;
use pnpd::internals::{host::Root, simulator::isa::Faults, store::Lock};
use serde_json::Value;

use crate::{
    pc::{Background, EXAMPLE, Pc, PrivateBus, Ran},
    trap::Trap,
};

const CARD: &str = r#"
[[card]]
id = "ABC0100"
serial = 1
name = "Tone card"
[[card.device]]
name = "Tones"
options = "port 0x220-0x340, align 0x1f, size 16\nirq 5,7"
"#;
const RUNNING: &str = "active = true\nio = 0x220\nirq = 5\n";

/// The findings, each as `LEVEL CHECK SUBJECT: MESSAGE DETAILS -> ADVICE`.
struct Findings(Vec<String>);

impl Findings {
    /// Checks what holds for every examination.
    #[track_caller]
    fn read(code: Option<i32>, output: &str) -> Self {
        let json: Value = serde_json::from_str(output).unwrap_or_else(|error| panic!("{error}: {output}"));
        let findings = json["findings"].as_array().unwrap();
        let is_healthy = findings.iter().all(|finding| finding["level"] != "problem");
        assert_eq!((code, &json["healthy"]), (Some((!is_healthy).into()), &is_healthy.into()), "{output}");
        let line = |finding: &Value| {
            let [level, check, subject, message, advice] = ["level", "check", "subject", "message", "advice"]
                .map(|key| finding[key].as_str().unwrap_or_default());
            assert_eq!(advice.is_empty(), level == "ok", "{finding}");
            format!("{level} {check} {subject}: {message} {} -> {advice}", finding["details"])
        };
        Self(findings.iter().map(line).collect())
    }

    fn of(ran: Ran) -> Self {
        Self::read(ran.code, &(ran.stdout + &ran.stderr))
    }

    #[track_caller]
    fn has(&self, start: &str, words: &[&str]) -> &Self {
        let fits = |line: &String| line.starts_with(start) && words.iter().all(|word| line.contains(word));
        assert!(self.0.iter().any(fits), "no `{start}` with {words:?} in {:#?}", self.0);
        self
    }

    #[track_caller]
    fn problems(&self, count: usize) -> &Self {
        assert_eq!(self.0.iter().filter(|line| line.starts_with("problem")).count(), count, "{:#?}", self.0);
        self
    }
}

fn simulated(pc: &Pc) -> Findings {
    Findings::of(pc.pnpctl("doctor --json --root . --simulate machine.toml"))
}

/// On real ports. Returns how many accesses it made, too.
fn under(trap: &Trap, pc: &Pc) -> (Findings, u64) {
    let ran = trap.run(&pc.client("doctor --json --root ."));
    assert_eq!(
        (ran.report.faults, ran.report.hung_at, ran.report.device_writes),
        (Faults::default(), None, 0)
    );
    (Findings::read(ran.status.code(), &ran.stdout), ran.accesses)
}

fn trapped(pc: &Pc) -> (Findings, u64) {
    under(&Trap::new(&pc.cards), pc)
}

/// An Intel LPC controller with these decode registers.
fn fit_bridge(pc: &Pc, registers: &[u32], length: usize) {
    let mut config = [0; 256];
    config[..4].copy_from_slice(&[0x86, 0x80, 0x5c, 0x1c]);
    config[0x0a..0x0c].copy_from_slice(&[0x01, 0x06]);
    let bytes: Vec<u8> = registers.iter().flat_map(|register| register.to_le_bytes()).collect();
    config[0x84..][..bytes.len()].copy_from_slice(&bytes);
    pc.write("sys/bus/pci/devices/0000:00:1f.0/config", &config[..length]);
}

#[test]
fn alone_it_changes_nothing_and_leaves_the_boot_to_the_daemon() {
    let pc = Pc::new(CARD);
    pc.configure("activate = 'all'");
    pc.write("var/lib/pnpd/choices.json", "{");
    let (findings, _) = trapped(&pc);
    findings.has("ok read-port", &["0x273"]).has("ok scan", &["ABC0100"]).has("ok scan", &["thorough"]);
    findings.has("note device 01:01.00", &["is off", "pnpctl auto 01:01.00"]);
    findings.has("problem daemon", &["choices.json is damaged"]).problems(1);
    assert_eq!(Root::new(pc.path("")).names("run/pnpd"), ["lock"]);
    assert_eq!(Root::new(pc.path("")).names("var/lib/pnpd"), ["choices.json"]);
}

#[test]
fn the_text_gives_each_finding_its_advice() {
    let pc = Pc::new(CARD);
    let ran = pc.pnpctl("doctor --root . --simulate machine.toml");
    let ending = "note  device         01:01.00: Tones is off\n                     \
                  -> `pnpctl auto 01:01.00` switches it on, and `pnpctl save` keeps that\n\nNothing is wrong.\n";
    assert!(ran.ok().ends_with(ending), "{}", ran.stdout);
    pc.pnpctl("doctor --simulate missing.toml").ends(2, "missing.toml");
}

#[test]
fn the_daemon_examines_its_own_ports_and_notices_a_power_cut() {
    let pc = Pc::new(CARD);
    let daemon = pc.start_trapped("--activate all");
    let examine = || Findings::of(pc.pnpctl("doctor --json --root . --simulate machine.toml"));
    let writes = daemon.report().device_writes;
    Findings::of(pc.pnpctl("doctor --json"))
        .has("ok daemon", &["is running"])
        .has("ok conflict", &[])
        .problems(0);
    pc.configure("reserve_irq = 3");
    examine().has("note configuration", &["pnpctl reload"]);
    pc.configure("reserve_irq = [");
    daemon.cut_power();
    examine()
        .has("problem scan", &["lost power", "pnpctl resume"])
        .has("problem configuration", &["pnpd.toml:1"]);
    assert_eq!(daemon.report().device_writes, writes);
    pc.pnpctl("resume").ok();
    assert!(daemon.report().cards[0].devices[0].active);
}

#[test]
fn without_the_lock_no_port_is_touched_and_no_daemon_is_started() {
    let pc = Pc::new(CARD);
    let started = pc.path("started");
    let service = format!("[D-BUS Service]\nName=org.pnpd.Pnp1\nExec=/usr/bin/touch {}\n", started.display());
    pc.write("services/org.pnpd.Pnp1.service", service);
    let policy = format!(
        r#"<servicedir>{}</servicedir><limit name="service_start_timeout">500</limit>
        <policy context="default"><allow send_destination="*"/><allow receive_sender="*"/></policy>"#,
        pc.path("services").display()
    );
    let _bus = PrivateBus::with_policy(pc.path("bus"), &policy);
    let _lock = Lock::take(&Root::new(pc.path(""))).unwrap();
    let (findings, accesses) = trapped(&pc);
    findings.has("problem daemon", &["holds the lock"]).has("ok lockdown", &[]).problems(1);
    assert_eq!((accesses, started.exists()), (0, false));
    pc.pnpctl("list");
    assert!(started.exists(), "any other command has the bus start it");
}

#[test]
fn a_caller_who_is_refused_hears_what_everybody_may() {
    let pc = Pc::new(&format!("{CARD}{RUNNING}"));
    pc.configure("reserve_irq = 5");
    let policy = r#"<policy context="default"><allow own="*"/><allow send_destination="*"/>
        <allow receive_sender="*"/><deny send_interface="org.pnpd.Pnp1.Manager" send_member="Diagnose"/></policy>"#;
    let _bus = PrivateBus::with_policy(pc.path("bus"), policy);
    let _daemon = Background::until_ready(pc.simulator("--user"));
    simulated(&pc).has("note daemon", &["as root"]).has("problem conflict 01:01.00", &["IRQ 5 is reserved"]);
}

#[test]
fn whatever_bars_the_ports_is_named_and_no_port_is_touched() {
    let cases: [(&str, &str, &str, &[&str]); 4] = [
        ("etc/pnpd/pnpd.toml", "reserve_io = 'x'", "problem configuration", &["pnpd.toml:1:14"]),
        ("run", "", "problem daemon", &["cannot take the lock", "as root"]),
        ("proc/ioports", "0a79-0a79 : isapnp write\n", "problem bus-owner", &["noisapnp"]),
        ("proc/ioports", "0a79-0a79 : oldcard\n", "problem bus-owner", &["oldcard", "-> unload it"]),
    ];
    for (path, content, start, words) in cases {
        let pc = Pc::new(CARD);
        pc.write(path, content);
        let (findings, accesses) = trapped(&pc);
        findings.has(start, words).has("ok lockdown", &[]);
        assert_eq!(accesses, 0);
    }
}

#[test]
fn refused_ports_lockdown_and_hidden_addresses_are_told_apart() {
    let pc = Pc::new(CARD);
    let refusing = |errno| under(&Trap::new(&pc.cards).refusing(errno), &pc).0;
    refusing(Errno::ENOSYS).has("problem port-access", &["CONFIG_X86_IOPL_IOPERM"]).problems(1);
    pc.write("sys/kernel/security/lockdown", "none [integrity] confidentiality\n");
    pc.write("proc/ioports", "0000-0000 : dma1\n0000-0000 : serial\n");
    refusing(Errno::EPERM).has("problem lockdown", &["integrity", "Secure Boot"]).has("note host", &["as 0"]);
}

#[test]
fn an_empty_bus_lists_every_port_that_was_tried_or_skipped() {
    let legacy = "[bus]\nlegacy = [{ io = '0x300-0x31f', hang = true }, { io = '0x213' }]\n";
    let pc = Pc::new(&format!("{legacy}[[host.user]]\nname = 'scanner'\nio = '0x270-0x277'"));
    let words =
        ["0x273: skipped, since it is used by scanner", "0x213: noise", "0x3a3: silence", "read_port"];
    simulated(&pc).has("note read-port", &words).has("problem scan", &["no card", "jumper"]).problems(1);
}

#[test]
fn faulty_cards_are_named_with_their_cures() {
    let with_faults =
        |faults| Pc::new(&CARD.replace("serial = 1", &format!("serial = 1\nfaults = {{ {faults} }}")));
    simulated(&with_faults("bad_checksum = true"))
        .has("problem scan", &["ABC0100", "-> `accept_bad_checksum"])
        .problems(1);
    simulated(&with_faults("stalls_after = 20"))
        .has("problem resource-data 01:01", &["offset 20", "[[card]]"]);
}

#[test]
fn a_card_that_only_the_thorough_scan_finds_is_named() {
    let late = CARD.replace("serial = 1", "serial = 2\nfaults = { late_isolation = true }");
    let pc = Pc::new(&format!("{CARD}{late}"));
    simulated(&pc)
        .has("problem scan", &["only the thorough scan", "serial 2", "thorough = true"])
        .problems(1);
    pc.configure("[isa]\nthorough = true");
    simulated(&pc).has("ok scan", &["2 cards"]).problems(0);
}

#[test]
fn conflicts_are_told_once_and_a_devices_own_driver_is_none() {
    let first = format!("{CARD}{RUNNING}");
    let pair = Pc::new(&format!(
        "{first}{}",
        first.replace("serial = 1", "serial = 2").replace("io = 0x220", "io = 0x240")
    ));
    simulated(&pair)
        .has("problem conflict 01:02.00", &["IRQ 5 is held by 01:01.00", "--rearrange"])
        .problems(1);

    let user = |name: &str, holds: &str| format!("[[host.user]]\nname = '{name}'\n{holds}\n");
    let driven = [first.clone(), user("tones", "io = '0x220-0x22f'"), user("tone0", "irq = 5")].concat();
    simulated(&Pc::new(&driven)).has("ok driver 01:01.00", &["in use by tones"]).problems(0);
    let shared = Pc::new(&(driven + &user("PCI device 0000:00:09.0", "irq = 5\ndriver = false")));
    simulated(&shared).has("problem conflict", &["0000:00:09.0", "stop tones"]).problems(1);
    simulated(&Pc::new(&(first + &user("eth0", "irq = 5")))).has("problem conflict", &["eth0"]).problems(1);
}

#[test]
fn a_device_that_does_not_fit_and_a_missing_driver_are_problems() {
    let pc = Pc::new(CARD);
    pc.configure("reserve_irq = [5, 7]");
    simulated(&pc).has("problem device 01:01.00", &["left out", "pnpd.toml line 1"]).problems(1);
    for (modules, start, words) in
        [("[]", "problem driver", "lacks its driver"), ("'tones'", "note driver", "pnpctl bind")]
    {
        let pc = Pc::new(&format!("{CARD}{RUNNING}[host]\nmodules = {modules}"));
        pc.configure("[[driver]]\nmatch = 'ABC0100'\nmodule = 'tones'");
        simulated(&pc).has(start, &["tones", words]);
    }
}

#[test]
fn an_unverified_node_is_noted_and_its_ports_are_not_read() {
    let node = "[[bios.node]]\nhandle = 3\nids = 'ABC0200'\noptions = 'port 0x270, size 8'\n\
                [[bios.trap]]\nfunction = 1\nhandle = 3\ndoes = { read-port = 0x71 }\n";
    let findings = simulated(&Pc::new(&format!("{CARD}{node}")));
    findings
        .has("note firmware", &["00:03", "ports = true"])
        .has("ok read-port", &["answer on 0x213"])
        .problems(0);
}

#[test]
fn the_chipsets_windows_give_the_forwarded_line_and_name_what_is_missing() {
    const BOTH: [u32; 2] = [0x00fc_0201, 0x00fc_0a01];
    const LINE: &str = r#"forwarded = ["0x200-0x2ff", "0xa00-0xaff"]"#;
    let pc = Pc::new(CARD);
    fit_bridge(&pc, &BOTH, 256);
    simulated(&pc).has("note bridge", &[LINE]).problems(0);
    pc.configure(&format!("[isa]\n{LINE}"));
    simulated(&pc).has("ok bridge", &[]).problems(0);
    pc.configure("[isa]\nforwarded = ['0x200-0x3ff', '0xa00-0xaff']");
    simulated(&pc).has("problem bridge", &["0x200-0x3ff", LINE]);
    fit_bridge(&pc, &BOTH, 64);
    simulated(&pc).has("note bridge", &["CAP_SYS_ADMIN"]);

    let outside = Pc::new(&format!("{CARD}active = true\nio = 0x300\nirq = 5"));
    fit_bridge(&outside, &BOTH, 256);
    simulated(&outside).has("problem bridge 01:01.00", &["0x300-0x30f"]);
    let cases = [
        ([BOTH[0], 0], "for 0xa79 (the write port) "),
        ([0x0004_0279, BOTH[1]], "for 0x273 (the read port) "),
    ];
    for (registers, missing) in cases {
        let empty = Pc::new("");
        fit_bridge(&empty, &registers, 256);
        simulated(&empty).has("problem bridge", &[missing]);
    }
}

#[test]
fn the_example_machine_is_examined_through_the_daemon() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("--activate all");
    Findings::of(pc.pnpctl("doctor --json")).has("ok scan", &["3 cards"]).has("ok conflict", &[]);
}
