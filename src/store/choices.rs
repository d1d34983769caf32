//! The choices for the next boot, and those in force in this one.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::document::{self, Durability, Unread};
use crate::{
    Code, Error,
    config::Choice,
    host::Root,
    resource::{EisaId, Resource},
};

const CHOICES_FILE: &str = "var/lib/pnpd/choices.json";
const BOOT_FILE: &str = "run/pnpd/boot.json";

/// Names a device in a way that holds when cards are added, as its address does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DeviceKey {
    /// The device's own id.
    pub id: EisaId,
    /// Its card's id.
    pub card: Option<EisaId>,
    /// Its card's serial number.
    pub serial: Option<u32>,
    /// Its logical device number.
    pub index: Option<u8>,
    /// Its place among the devices for which all of that is the same, from 1.
    pub nth: u32,
}

/// A choice for the next boot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Saved {
    /// For which device.
    pub device: DeviceKey,
    /// What it is to get.
    pub choice: Choice,
}

/// A choice that was carried out in this boot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InForce {
    /// For which device.
    pub device: DeviceKey,
    /// What was asked.
    pub choice: Choice,
    /// What the device was given.
    pub resources: Vec<Resource>,
    /// A user asked, so a restart or a reload does not override it.
    pub by_hand: bool,
    /// The `[[device]]` entry of that time. One that says something else is a later word than the user's.
    pub despite: Option<Choice>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Choices {
    choices: Vec<Saved>,
}

/// The choices of one boot.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Boot {
    /// The saved choices as they were when the boot began: later ones wait for the next.
    pub saved: Vec<Saved>,
    /// What has been carried out since.
    pub in_force: Vec<InForce>,
}

/// The choices. The default keeps them in memory only.
#[derive(Debug, Default)]
pub struct Store {
    root: Option<Root>,
    next: Vec<Saved>,
    boot: Boot,
    /// Why the file of saved choices may not be replaced.
    refusal: Option<Error>,
    problems: Vec<Error>,
}

impl Store {
    /// Reads what is stored under `root`. What cannot be read is among the [`problems`](Self::problems).
    pub fn open(root: Root) -> Self {
        let (mut store, is_new_boot) = Self::read(&root, set_aside);
        store.root = Some(root);
        if is_new_boot {
            store.write_boot();
        }
        store
    }

    /// Like [`open`](Self::open), but it never changes a file: what follows is kept in memory only.
    pub fn peek(root: &Root) -> Self {
        Self::read(root, |_| Err("pnpd will set it aside".into())).0
    }

    /// Also returns whether the boot is new.
    fn read(root: &Root, deal_with_damage: fn(&Path) -> Result<String, String>) -> (Self, bool) {
        let (mut store, path) = (Self::default(), root.path(CHOICES_FILE));
        match document::read::<Choices>(&path) {
            Ok(file) => store.next = file.unwrap_or_default().choices,
            Err(Unread::Refused(error)) => {
                store.refusal = Some(error.about("saved choices are neither used nor changed"))
            }
            Err(Unread::Damaged(why)) => {
                let damaged = |end| {
                    Error::new(Code::Storage, format!("{} is damaged ({why}), and {end}", path.display()))
                };
                match deal_with_damage(&path) {
                    Ok(end) => store.problems.push(damaged(end)),
                    Err(end) => store.refusal = Some(damaged(end)),
                }
            }
        }
        let boot = document::read(&root.path(BOOT_FILE)).ok().flatten();
        let is_new_boot = boot.is_none();
        store.boot = boot.unwrap_or_else(|| Boot { saved: store.next.clone(), in_force: Vec::new() });
        (store, is_new_boot)
    }

    /// The choices of this boot.
    pub fn boot(&self) -> &Boot {
        &self.boot
    }

    /// Adds the choices of a machine file. The store's own come first, and so win.
    pub fn inherit(&mut self, boot: Boot) {
        self.boot.saved.extend(boot.saved);
        self.boot.in_force.extend(boot.in_force);
    }

    /// What could not be read or written.
    pub fn problems(&self) -> impl Iterator<Item = &Error> {
        self.refusal.iter().chain(&self.problems)
    }

    /// Every choice for the next boot, those for absent cards included.
    pub fn next_boot(&self) -> &[Saved] {
        &self.next
    }

    /// The choice that was saved for this boot.
    pub fn this_boot(&self, device: DeviceKey) -> Option<&Choice> {
        self.boot.saved.iter().find(|saved| saved.device == device).map(|saved| &saved.choice)
    }

    /// Adds choices for the next boot, in place of any for the same devices.
    pub fn save(&mut self, new: Vec<Saved>) -> Result<(), Error> {
        let kept = self.next.iter().filter(|old| new.iter().all(|new| new.device != old.device));
        self.replace_next(kept.chain(&new).cloned().collect())
    }

    /// Drops the saved choices of the devices that `is_meant` picks, and returns how many there were.
    pub fn forget(&mut self, is_meant: impl Fn(DeviceKey) -> bool) -> Result<usize, Error> {
        let before = self.next.len();
        self.replace_next(self.next.iter().filter(|saved| !is_meant(saved.device)).cloned().collect())?;
        self.boot.saved.retain(|saved| !is_meant(saved.device));
        self.write_boot();
        Ok(before - self.next.len())
    }

    fn replace_next(&mut self, choices: Vec<Saved>) -> Result<(), Error> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        let file = Choices { choices };
        if let Some(root) = self.root.as_ref().filter(|_| file.choices != self.next) {
            document::write(&root.path(CHOICES_FILE), &file, Durability::Synced)?;
        }
        self.next = file.choices;
        Ok(())
    }

    /// The choice that was last carried out for a device.
    pub fn in_force(&self, device: DeviceKey) -> Option<&InForce> {
        self.boot.in_force.iter().find(|record| record.device == device)
    }

    /// Records choices as carried out.
    pub fn put_in_force(&mut self, mut records: Vec<InForce>) {
        records.retain(|record| self.in_force(record.device) != Some(record));
        if !records.is_empty() {
            self.boot.in_force.retain(|old| records.iter().all(|new| new.device != old.device));
            self.boot.in_force.extend(records);
            self.write_boot();
        }
    }

    /// The devices have been changed whether or not this works, so a failure is only reported.
    fn write_boot(&mut self) {
        let Some(root) = &self.root else { return };
        if let Err(error) = document::write(&root.path(BOOT_FILE), &self.boot, Durability::Volatile)
            && !self.problems.contains(&error)
        {
            self.problems.push(error);
        }
    }
}

/// Says what became of the file.
fn set_aside(path: &Path) -> Result<String, String> {
    let kept = document::set_aside(path).map_err(|error| format!("cannot be set aside: {error}"))?;
    Ok(format!("was set aside as {}", kept.display()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// Version 1, which every later release must read.
    const VERSION_1: &str = r#"{"version": 1, "choices": [{
        "device": {"id": "ABC0010", "card": "ABC0001", "serial": 7, "index": 0, "nth": 1},
        "choice": {"io": ["0x220-0x22f", "none"], "irq": ["5"], "option": 2, "unlisted": true,
                   "registers": [["0xf2", "0xff"]]}}]}"#;

    fn with_file(text: &str) -> (tempfile::TempDir, Root) {
        let directory = tempfile::tempdir().unwrap();
        let root = Root::new(directory.path());
        fs::create_dir_all(root.path("var/lib/pnpd")).unwrap();
        fs::write(root.path(CHOICES_FILE), text).unwrap();
        (directory, root)
    }

    fn other() -> Saved {
        let device =
            DeviceKey { id: "PNP0700".parse().unwrap(), card: None, serial: None, index: None, nth: 1 };
        Saved { device, choice: Choice::of_set(1) }
    }

    #[test]
    fn a_choice_waits_for_the_next_boot_and_keeps_the_others() {
        let (_directory, root) = with_file(VERSION_1);
        Store::open(root.clone()).save(vec![other()]).unwrap();
        assert_eq!(Store::open(root.clone()).this_boot(other().device), None);
        fs::remove_dir_all(root.path("run")).unwrap();
        let store = Store::open(root);
        assert_eq!(store.this_boot(other().device), Some(&other().choice));
        let first = &store.next_boot()[0].choice;
        assert_eq!(first.to_string(), "option 2 io 0x220,none irq 5");
        assert_eq!((first.unlisted, first.registers.resolve(&[]).collect()), (true, vec![(0xf2, 0xff)]));
    }

    #[test]
    fn a_damaged_file_is_set_aside_wherever_it_was_cut() {
        let (_directory, root) = with_file("");
        for (number, length) in (1..).zip((0..VERSION_1.len()).step_by(7)) {
            fs::write(root.path(CHOICES_FILE), &VERSION_1[..length]).unwrap();
            let store = Store::open(root.clone());
            assert!(store.problems().next().unwrap().message().contains("was set aside"));
            let kept = root.path(format!("{CHOICES_FILE}.damaged-{number}"));
            assert_eq!(fs::read_to_string(kept).unwrap(), VERSION_1[..length]);
        }
    }

    #[test]
    fn a_newer_file_is_refused_by_name_and_left_alone() {
        let newer = r#"{"version": 2, "something": "else"}"#;
        let (_directory, root) = with_file(newer);
        let error = Store::open(root.clone()).save(vec![other()]).unwrap_err();
        assert!(error.message().contains("choices.json: it has format version 2"), "{error}");
        assert_eq!(fs::read_to_string(root.path(CHOICES_FILE)).unwrap(), newer);
    }

    #[test]
    fn a_full_disk_leaves_the_old_file() {
        let (_directory, root) = with_file(VERSION_1);
        let mut store = Store::open(root.clone());
        std::os::unix::fs::symlink("/dev/full", root.path(format!("{CHOICES_FILE}.new"))).unwrap();
        assert!(store.save(vec![other()]).unwrap_err().message().contains("No space left"));
        assert_eq!(fs::read_to_string(root.path(CHOICES_FILE)).unwrap(), VERSION_1);
        assert_eq!(store.next_boot().len(), 1);
    }
}
