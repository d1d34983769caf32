use super::*;

const DEVICE: &str = "ABC0010: #preferred|irq 5#acceptable|irq 7#acceptable|irq 10";

#[test]
fn a_static_choice_waits_for_a_boot_and_follows_its_card() {
    let root = tempfile::tempdir().unwrap();
    let mut bench = Bench::boot(&card(2, &[DEVICE]), "", root.path());
    bench.layer.choose_for_next_boot(at("01:01.00"), Choice::of_set(2)).unwrap();
    assert_eq!(bench.restart(root.path()).device_writes(), 0);

    let mut bench = Bench::boot(&card(1, &[DEVICE]), "", root.path());
    assert_eq!((bench.values(), bench.layer.report().absent.len()), (vec!["off".into()], 1));
    bench.layer.choose_for_next_boot(at("01:01.00"), Choice::of_set(3)).unwrap();

    let both = card(1, &[DEVICE]) + &card(2, &[DEVICE]);
    let mut bench = Bench::boot(&both, "", root.path());
    assert_eq!(bench.values(), ["irq 10", "irq 7"]);
    assert_eq!(bench.layer.forget(at("01:01.00")), Ok(true));
    assert_eq!(
        Bench::boot(&card(1, &[DEVICE]), "", root.path()).layer.forget_absent("ABC0001".parse().unwrap()),
        Ok(1)
    );
    assert_eq!(Bench::boot(&both, "", root.path()).values(), ["off", "off"]);
}

#[test]
fn a_choice_that_can_never_work_is_not_saved() {
    let mut bench = Bench::new(&card(1, &[DEVICE]), "reserve_irq = 7");
    for (keys, expected) in
        [("option = 4", "no dependent set 4"), ("option = 2", "reserved in"), ("irq = 3", "not offered")]
    {
        assert_says(bench.layer.choose_for_next_boot(at("01:01.00"), choice(keys)).unwrap_err(), expected);
    }
    assert_eq!(bench.layer.store.next_boot(), []);
}

#[test]
fn a_choice_that_no_longer_fits_gives_way() {
    let root = tempfile::tempdir().unwrap();
    let machine = card(1, &[DEVICE]) + &card(2, &["ABC0020: irq 7,11"]);
    Bench::boot(&machine, "", root.path())
        .layer
        .choose_for_next_boot(at("01:01.00"), Choice::of_set(2))
        .unwrap();
    for (config, holder) in
        [("reserve_irq = 7", "pnpd.toml line 1"), ("[[device]]\nmatch = 'ABC0020'\nirq = 7", "01:02.00")]
    {
        let mut bench = Bench::boot(&machine, config, root.path());
        assert!(bench.started.iter().all(|outcome| outcome.granted));
        assert_eq!(bench.values()[0], "irq 5");
        assert_says(bench.problem("01:01.00"), "its saved choice (option 2) no longer fits");
        assert_says(bench.problem("01:01.00"), holder);
    }
    let mut bench = Bench::boot(&machine, "[[device]]\nmatch = 'ABC0010'\noption = 3", root.path());
    assert_eq!((bench.values().remove(0), bench.problem("01:01.00")), ("irq 10".into(), String::new()));
}

#[test]
fn save_keeps_what_is_on_and_what_was_switched_off() {
    let root = tempfile::tempdir().unwrap();
    let machine = card(
        1,
        &[
            DEVICE,
            "ABC0011: port 0x300, size 8|irq 3",
            "ABC0012: irq 4 & active = true & irq = 4",
            "ABC0013: irq 11",
        ],
    );
    let mut bench = Bench::boot(&machine, "", root.path());
    bench.set("01:01.00", "option = 3").unwrap();
    bench.set("01:01.01", "io = [0x310, 0x710]; irq = 0; unlisted = true").unwrap();
    bench.layer.disable(at("01:01.02")).unwrap();
    assert_eq!(bench.layer.save(&[]).unwrap().len(), 3);
    assert_eq!(Bench::boot(&machine, "", root.path()).values(), ["irq 10", "io 0x310,0x710", "off", "off"]);
}

#[test]
fn a_restart_does_not_undo_what_was_asked_since_the_boot() {
    let root = tempfile::tempdir().unwrap();
    let mut bench = Bench::boot(
        &card(1, &[DEVICE, DEVICE]),
        "[[device]]\nmatch = 'ABC0010'\nindex = 0\nirq = 5\n[[device]]\nmatch = 'ABC0010'\nindex = 1",
        root.path(),
    );
    bench.layer.disable(at("01:01.01")).unwrap();
    bench.set("01:01.00", "io = 0x300; irq = 7; unlisted = true").unwrap();
    let writes = bench.device_writes();
    let mut bench = bench.restart(root.path());
    assert_eq!(
        (bench.values(), bench.device_writes()),
        (vec!["io 0x300 irq 7".into(), "off".into()], writes)
    );
    assert_says(bench.problem("01:01.00"), "unlisted");
}

#[test]
fn a_restart_puts_back_what_was_lost_while_pnpd_was_away() {
    let root = tempfile::tempdir().unwrap();
    let mut bench = Bench::boot(
        &card(1, &[DEVICE, DEVICE, "ABC0020: port 0x240-0x260, align 0x1f, size 32"]),
        "",
        root.path(),
    );
    bench.set("01:01.00", "irq = 10").unwrap();
    bench.layer.activate(at("01:01.02")).unwrap();
    bench.host.add_claim(driver_on(0x240, 0x25f));
    bench.bus.cut_power();
    assert_eq!(bench.restart(root.path()).values(), ["irq 10", "off", "io 0x240"]);
}

#[test]
fn choices_that_exclude_each_other_are_warned_of_when_they_are_saved() {
    let mut bench = Bench::new(&card(1, &[DEVICE, DEVICE]), "");
    let mut save = |device| bench.layer.choose_for_next_boot(at(device), Choice::of_set(2)).unwrap().problem;
    assert_eq!(save("01:01.00"), None);
    assert_says(save("01:01.01").unwrap(), "will not get its choice: needs IRQ 7");
}

#[test]
fn an_entry_that_is_written_after_a_request_counts_at_a_restart() {
    let root = tempfile::tempdir().unwrap();
    let mut bench = Bench::boot(&card(1, &[DEVICE]), "", root.path());
    bench.set("01:01.00", "irq = 10").unwrap();
    bench.layer.config = settings("[[device]]\nmatch = 'ABC0010'\nirq = 7");
    assert_eq!(bench.restart(root.path()).values(), ["irq 7"]);
}
