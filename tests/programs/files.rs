//! `pnpctl mount`, through the real kernel and real shells. Without FUSE these tests fail.

use std::{
    fs::{self, File},
    io::{Read, Seek, Write},
    os::unix::{fs::PermissionsExt, process::CommandExt},
    path::PathBuf,
    process::Command,
};

use nix::{
    errno::Errno,
    sys::{
        signal::Signal,
        wait::{Id, WaitPidFlag, WaitStatus, waitid},
    },
    unistd::geteuid,
};
use tempfile::TempDir;

use crate::pc::{Background, EXAMPLE, Pc, PrivateBus, Ran, eventually};

const FLOPPY: &str = "00:0f";
const FIRST_SET: &str = "io 0x3f0-0x3f5\nio 0x3f7-0x3f7\nirq 6\ndma 2\n";
const SECOND_SET: &str = "io 0x370-0x375\nio 0x377-0x377\nirq 6\ndma 2\n";
const DISABLED: &str = "DISABLED\n";
const NOBODY: u32 = 65534;

/// An empty directory. Dropping it removes whatever a failed test left mounted there.
struct MountPoint(TempDir);

impl MountPoint {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn command(&self, pc: &Pc) -> Command {
        let mut command = pc.client("mount");
        command.arg(self.0.path());
        command
    }

    /// Its line in the kernel's list of mounts.
    fn entry(&self) -> Option<String> {
        let name = format!("/{} ", self.0.path().file_name().unwrap().display());
        let mounts = fs::read("/proc/self/mounts").unwrap();
        String::from_utf8_lossy(&mounts).lines().find(|line| line.contains(&name)).map(str::to_owned)
    }

    fn unmount(&self, flags: &str) -> Ran {
        Ran::of(Command::new("fusermount3").arg(flags).arg(self.0.path()))
    }
}

impl Drop for MountPoint {
    fn drop(&mut self) {
        if self.entry().is_some() {
            self.unmount("-uz");
        }
    }
}

struct Mount {
    server: Background,
    point: MountPoint,
}

impl Mount {
    fn new(pc: &Pc) -> Self {
        let point = MountPoint::new();
        let server = Background::start(&mut point.command(pc));
        eventually("the mount says something", || server.output().ends_with('\n'));
        assert!(server.output().starts_with("Serving"), "{}", server.output());
        Self { server, point }
    }

    fn path(&self, device: &str, file: &str) -> PathBuf {
        self.point.0.path().join("devices").join(device).join(file)
    }

    fn resources(&self, device: &str) -> String {
        fs::read_to_string(self.path(device, "resources")).unwrap()
    }

    fn write(&self, device: &str, command: impl AsRef<[u8]>) -> Result<(), Errno> {
        fs::write(self.path(device, "resources"), command).map_err(errno)
    }

    /// A script that runs in the floppy controller's directory.
    fn script(&self, shell: &str, script: &str) -> Command {
        let mut command = Command::new(shell);
        command.args(["-ec", &format!("cd \"$0\"\n{script}")]).arg(self.path(FLOPPY, ""));
        command.env("LC_ALL", "C").current_dir("/");
        command
    }

    fn shell(&self, script: &str) -> Ran {
        Ran::of(&mut self.script("sh", script))
    }

    /// Waits until the server ends by itself.
    fn exit_status(&self) -> i32 {
        let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT;
        let status = || waitid(Id::Pid(self.server.pid()), flags).unwrap();
        eventually("the mount ends", || status() != WaitStatus::StillAlive);
        let WaitStatus::Exited(_, code) = status() else { panic!("{:?}", status()) };
        code
    }
}

fn errno(error: std::io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap())
}

fn mounted(machine: &str) -> (Pc, Background, Mount) {
    let pc = Pc::new(machine);
    let daemon = pc.start("");
    let mount = Mount::new(&pc);
    (pc, daemon, mount)
}

#[test]
fn the_floppy_example_runs_word_for_word() {
    const SESSION: &str = r#"# cat name
PC standard floppy disk controller
# cat resources
DISABLED
# cat options
Dependent: 01 - Priority acceptable
    port 0x3f0-0x3f0, align 0x7, size 0x6, 16-bit address decoding
    port 0x3f7-0x3f7, align 0x0, size 0x1, 16-bit address decoding
    irq 6
    dma 2 8-bit compatible
Dependent: 02 - Priority acceptable
    port 0x370-0x370, align 0x7, size 0x6, 16-bit address decoding
    port 0x377-0x377, align 0x0, size 0x1, 16-bit address decoding
    irq 6
    dma 2 8-bit compatible
# echo "auto" > resources
# cat resources
io 0x3f0-0x3f5
io 0x3f7-0x3f7
irq 6
dma 2
"#;
    let commands = SESSION.lines().filter_map(|line| line.strip_prefix("# "));
    let script: String = commands.map(|command| format!("echo '# {command}'\n{command}\n")).collect();
    for shell in ["sh", "bash"] {
        let (pc, _daemon, mount) = mounted(EXAMPLE);
        assert_eq!(Ran::of(&mut mount.script(shell, &script)).ok(), SESSION);
        assert_eq!(pc.device(FLOPPY)["protocol"], "pnpbios");
        assert_eq!(pc.pnpctl("resources 00:0f").ok(), FIRST_SET);
    }
}

#[test]
fn every_device_has_its_four_files() {
    let (pc, _daemon, mount) = mounted(EXAMPLE);
    let listing = mount.shell("ls ../..; ls ..; stat -c '%A %s %n' . *; cat ../01:01.00/id ../01:01.00/name");
    assert_eq!(
        listing.ok(),
        "devices\n00:0c\n00:0f\n01:01.00\n01:01.01\n01:02.00\n01:03.00\n\
         dr-xr-xr-x 0 .\n-r--r--r-- 8 id\n-r--r--r-- 35 name\n-r--r--r-- 414 options\n-rw-r--r-- 9 resources\n\
         XPL0301\nPNPb003\nAudio\n"
    );
    let options = fs::read_to_string(mount.path("01:01.00", "options")).unwrap();
    assert_eq!(options, pc.pnpctl("options 01:01.00").ok());
    for (device, file) in [("01:01", ""), ("0:f", ""), ("00:10", "id"), (FLOPPY, "state")] {
        assert_eq!(fs::metadata(mount.path(device, file)).map(drop).map_err(errno), Err(Errno::ENOENT));
    }
}

#[test]
fn a_change_from_elsewhere_shows_at_once() {
    let (pc, _daemon, mount) = mounted(EXAMPLE);
    let look =
        "read first < resources; echo $first; grep -c . resources; stat -c %s resources; tail -n 1 resources";
    assert_eq!(mount.shell(look).ok(), "DISABLED\n1\n9\nDISABLED\n");
    let (mut open, mut start) = (File::open(mount.path(FLOPPY, "resources")).unwrap(), [0; 3]);
    open.read_exact(&mut start).unwrap();
    pc.pnpctl("auto 00:0f").ok();
    assert_eq!(mount.shell(look).ok(), "io 0x3f0-0x3f5\n4\n42\ndma 2\n");

    // A reader in the middle of the old text gets the rest of it, and the new text when it starts again.
    assert_eq!((&start, std::io::read_to_string(&open).unwrap().as_str()), (b"DIS", "ABLED\n"));
    open.rewind().unwrap();
    assert_eq!(std::io::read_to_string(&open).unwrap(), FIRST_SET);
}

#[test]
fn commands_are_read_however_they_are_written() {
    let (_pc, _daemon, mount) = mounted(EXAMPLE);
    for (command, resources) in [
        ("echo AUTO > resources", FIRST_SET),
        ("printf disable > resources", DISABLED),
        (r"printf 'Manual 02 Dynamic\r\n' >> resources", SECOND_SET),
        (r"printf ' manual\t1  dynamic \n\n' | tee resources > /dev/null", FIRST_SET),
        (r"printf '\357\273\277disable\r\n' > resources", DISABLED),
        (r"{ printf 'auto\0'; echo manual 2 dynamic; } > resources", SECOND_SET),
        (": > resources", SECOND_SET),
    ] {
        assert_eq!(mount.shell(&format!("{command}; cat resources")).ok(), resources, "{command}");
    }
}

#[test]
fn a_set_number_is_never_octal() {
    let set = |n| format!("Dependent: {n:02} - Priority acceptable\n    port {:#x}, size 1\n", 0x100 + n);
    let sets: String = (1..=10).map(set).collect();
    let (_pc, _daemon, mount) = mounted(&format!(
        "version = 1\n[[card]]\nid = 'XPL0001'\n[[card.device]]\nids = 'XPL0001'\noptions = '''\n{sets}'''"
    ));
    for (number, port) in [("08", "0x108"), ("010", "0x10a")] {
        mount.write("01:01.00", format!("manual {number} dynamic")).unwrap();
        assert_eq!(mount.resources("01:01.00"), format!("io {port}-{port}\n"));
    }
}

#[test]
fn a_static_choice_waits_for_the_next_boot() {
    let (pc, daemon, mount) = mounted(EXAMPLE);
    mount.shell(r#"echo "manual 02 static" > resources"#).ok();
    assert_eq!(mount.resources(FLOPPY), DISABLED);
    daemon.stop();
    pc.reboot();
    let _daemon = pc.start("");
    assert_eq!(mount.resources(FLOPPY), SECOND_SET);
}

#[test]
fn anything_else_is_an_invalid_argument() {
    let (_pc, _daemon, mount) = mounted(EXAMPLE);
    let wrong = "\n|activate|automatic|auto now|disable\nauto|manual|manual 1|manual 1 later|manual 1\ndynamic|\
                 manual 1 dynamic now|manual 0x1 dynamic|manual +1 dynamic|manual -1 dynamic|manual 0 dynamic|\
                 manual 3 dynamic|manual 4294967297 dynamic|\x1b[2J";
    for command in wrong.split('|').map(str::to_owned).chain([format!("auto{}", " ".repeat(1 << 20))]) {
        assert_eq!(mount.write(FLOPPY, &command), Err(Errno::EINVAL), "{command:.40}");
    }
    assert_eq!(mount.resources(FLOPPY), DISABLED);
    mount.server.wait_for("00:0f: `activate` is not a command");
    mount.server.wait_for("00:0f: there is no dependent set 3; the device has sets 1 to 2");
    assert!(!mount.server.output().contains('\x1b'));
}

#[test]
fn a_failure_is_a_failed_write_and_the_mount_says_why() {
    let (pc, _daemon, mount) = mounted(&format!("{EXAMPLE}\n[[host.user]]\nname = 'tape'\nirq = 6"));
    assert_eq!(mount.write(FLOPPY, "auto\n"), Err(Errno::EBUSY));
    mount.server.wait_for("is used by tape");
    Ran::of(&mut mount.script("bash", "echo auto > resources")).ends(1, "Device or resource busy");
    assert_eq!(mount.resources(FLOPPY), DISABLED);

    assert_eq!(mount.write("00:0c", "manual 1 dynamic"), Err(Errno::EOPNOTSUPP));

    pc.configure("reserve_irq = 5");
    pc.pnpctl("reload").ok();
    assert_eq!(mount.write("01:01.00", "auto"), Ok(()));
    mount.server.wait_for("warning: 01:01.00: ");

    pc.write("var/lib", "a file in the way");
    assert_eq!(mount.write("01:01.00", "manual 2 static"), Err(Errno::EIO));
}

#[test]
fn nothing_but_resources_can_be_changed() {
    let (_pc, _daemon, mount) = mounted(EXAMPLE);
    for file in ["id", "name", "options", "resource"] {
        assert_eq!(fs::write(mount.path(FLOPPY, file), "auto").map_err(errno), Err(Errno::EACCES), "{file}");
    }
    for command in ["rm -f id", "mv id di", "mkdir new", "rmdir ../00:0c"] {
        mount.shell(command).ends(1, "Permission denied");
    }
    mount.shell("chmod 666 resources").ends(1, "Operation not permitted");
    assert_eq!(mount.resources(FLOPPY), DISABLED);
}

#[test]
fn other_users_cannot_change_devices() {
    let (_pc, _daemon, mount) = mounted(EXAMPLE);
    if !geteuid().is_root() {
        // A user cannot become another, but the kernel keeps all others out of such a mount.
        return assert!(!mount.point.entry().unwrap().contains("allow_other"));
    }
    let as_nobody = |script| Ran::of(mount.script("bash", script).uid(NOBODY).gid(NOBODY));
    assert_eq!(as_nobody("cat resources").ok(), DISABLED);
    as_nobody("echo auto > resources").ends(1, "Permission denied");
    as_nobody("echo auto >> resources").ends(1, "Permission denied");
    as_nobody("chmod 666 resources").ends(1, "Operation not permitted");
    assert_eq!(mount.resources(FLOPPY), DISABLED);
    assert_eq!(fs::metadata(mount.path(FLOPPY, "resources")).unwrap().permissions().mode() & 0o777, 0o644);
}

#[test]
fn the_mount_outlasts_the_daemon() {
    let (pc, daemon, mount) = mounted(EXAMPLE);
    let mut open = File::options().write(true).open(mount.path(FLOPPY, "resources")).unwrap();
    daemon.stop();
    for _ in 0..3 {
        assert_eq!(fs::read(mount.path(FLOPPY, "id")).map_err(errno), Err(Errno::ECONNREFUSED));
    }
    assert_eq!(mount.server.output().matches("pnpd is not running").count(), 1);
    assert_eq!(open.write_all(b"auto").map_err(errno), Err(Errno::ECONNREFUSED));
    let _daemon = pc.start("");
    open.write_all(b"auto").unwrap();
    assert_eq!(mount.resources(FLOPPY), FIRST_SET);
}

#[test]
fn a_device_that_is_gone_leaves_no_files() {
    let (pc, daemon, mount) = mounted(EXAMPLE);
    let mut open = File::options().read(true).write(true).open(mount.path(FLOPPY, "resources")).unwrap();
    daemon.stop();
    pc.write("machine.toml", EXAMPLE.replace("handle = 0x0f", "handle = 0x10"));
    let _daemon = pc.start("");
    assert_eq!(open.read(&mut [0; 9]).map_err(errno), Err(Errno::ENODEV));
    assert_eq!(open.write(b"auto").map_err(errno), Err(Errno::ENODEV));
    assert_eq!(fs::read(mount.path(FLOPPY, "id")).map_err(errno), Err(Errno::ENOENT));
    assert_eq!(mount.resources("00:10"), DISABLED);
}

#[test]
fn a_signal_unmounts_it_even_while_it_is_in_use() {
    let pc = Pc::new(EXAMPLE);
    let _daemon = pc.start("");
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let mount = Mount::new(&pc);
        let _open = File::open(mount.path(FLOPPY, "id")).unwrap();
        assert!(mount.point.entry().is_some());
        mount.server.signal(signal);
        assert_eq!((mount.exit_status(), mount.point.entry()), (0, None), "{signal}");
    }
}

#[test]
fn it_ends_when_it_is_unmounted() {
    let (_pc, _daemon, mount) = mounted(EXAMPLE);
    mount.point.unmount("-u").ok();
    assert_eq!(mount.exit_status(), 0);
}

#[test]
fn it_unmounts_when_the_bus_goes_away() {
    let pc = Pc::new(EXAMPLE);
    let bus = PrivateBus::start(pc.path("bus"));
    let _daemon = Background::until_ready(pc.simulator("--user"));
    let mount = Mount::new(&pc);
    drop(bus);
    assert_eq!((mount.exit_status(), mount.point.entry()), (1, None));
    mount.server.wait_for("the bus went away");
}

#[test]
fn what_keeps_it_from_mounting_is_named() {
    let (pc, point) = (Pc::new(EXAMPLE), MountPoint::new());
    pc.bus();
    pc.pnpctl("mount missing").ends(2, "cannot mount missing: there is no such directory");
    pc.pnpctl("mount machine.toml").ends(2, "it is not a directory");
    pc.pnpctl("mount .").ends(2, "it is not empty");
    Ran::of(&mut point.command(&pc)).ends(1, "pnpd is not running");

    let mut without_fuse = pc.command("unshare", "--map-root-user --mount sh -ec");
    without_fuse.args([r#"mount -t tmpfs none /dev; "$0" --user mount "$1""#, env!("CARGO_BIN_EXE_pnpctl")]);
    Ran::of(without_fuse.arg(point.0.path())).ends(1, "/dev/fuse: No such file or directory");
    assert_eq!(point.entry(), None);

    let _daemon = pc.start("");
    let mount = Mount::new(&pc);
    Ran::of(&mut mount.point.command(&pc)).ends(2, "mounted already");
    drop(mount.server);
    Ran::of(&mut mount.point.command(&pc)).ends(2, "`fusermount3 -u` removes it");
}
