//! Large and hostile inputs get a legal, good plan within the step budget.

use pnpd::internals::allocator::{Candidate, Plan, system_claims};
use pnpd::internals::resource::Kind;

use crate::cards::*;
use crate::{checked, puzzles, reason, values};

/// All of the allocator's allowances, each overdrawn by half, and a little more.
const MOST_STEPS: u64 = 70_000_000;

/// How many devices are placed, and whether that is proved best.
fn solve(candidates: &[Candidate]) -> (usize, bool) {
    let Plan { outcomes, proved, steps } = checked(candidates, &system_claims());
    assert!(steps < MOST_STEPS, "{steps} steps");
    (outcomes.iter().filter(|outcome| outcome.placement.is_some()).count(), proved)
}

#[test]
fn forty_cards_fill_every_irq_with_a_main_function() {
    let candidates = mix(40, &mut fastrand::Rng::with_seed(0));
    let all = values(&candidates, &pc());
    assert_eq!(
        candidates.iter().zip(all).filter(|(who, values)| who.main && values != "left out").count(),
        5
    );
}

#[test]
fn too_many_cards_for_the_lines_is_seen_by_counting() {
    assert_eq!(solve(&puzzles::pigeonholes()), (5, true));
}

#[test]
fn memory_with_four_billion_bases_is_placed() {
    assert_eq!(solve(&puzzles::vast_memory()), (40, true));
}

#[test]
fn a_search_that_is_cut_short_says_so_and_still_places_many() {
    for (puzzle, at_least) in [(puzzles::crowded_window(), 24), (puzzles::set_packing(), 24)] {
        let (placed, proved) = solve(&puzzle);
        assert!(placed >= at_least && !proved, "{placed} placed, proved: {proved}");
    }
}

#[test]
fn the_most_sets_and_devices_stay_within_the_budget() {
    for (puzzle, at_least) in [(puzzles::most_sets(), 90), (puzzles::most_devices(), 1000)] {
        let (placed, _) = solve(&puzzle);
        assert!(placed >= at_least, "{placed} placed");
    }
}

#[test]
fn a_hostile_card_does_not_cost_an_ordinary_one_its_place() {
    let mut candidates = puzzles::most_sets();
    candidates.iter_mut().for_each(|who| who.main = false);
    candidates.extend(install([vec![audio()]]));
    let taken = [system_claims(), vec![claim(Kind::Irq, 5, 5, driver("eth0"))]].concat();
    let placement = checked(&candidates, &taken).outcomes.pop().unwrap().placement;
    assert_eq!(placement.map(|placed| placed.configuration), Some(1));
}

#[test]
fn a_set_of_a_thousand_ranges_is_passed_over() {
    let candidates = install([simple("Junk", &[ports(0x100, 0xffff, 1, 1); 1000]), vec![audio()]]);
    assert_eq!(solve(&candidates), (1, false));
    assert_eq!(reason(&candidates, &pc(), 0).1, "has more than the 64 descriptors that a set may have");
}

#[test]
fn a_free_spot_is_found_beyond_a_vast_claim() {
    let taken = [system_claims(), vec![claim(Kind::Mem, 0xc_0000, 0xefff_ffff, driver("RAM"))]].concat();
    assert_eq!(values(&puzzles::vast_memory()[..1], &taken), ["mem 0xf0000000"]);
}

#[test]
fn a_range_never_passes_the_end_of_its_address_space() {
    let top = simple("Top", &[ports(0xfff0, 0xffff, 1, 16)]);
    let candidates = install([top.clone(), top, simple("Past", &[memory(u32::MAX, u32::MAX, 1, 2)])]);
    assert_eq!(values(&candidates, &system_claims()), ["io 0xfff0", "left out", "left out"]);
    assert_eq!(reason(&candidates, &system_claims(), 2).1, "needs a memory range that ends past 0xffffffff");
}

#[test]
fn nothing_to_place_is_no_fault() {
    assert!(values(&[], &pc()).is_empty());
    let mut candidates = install([simple("Empty", &[]), simple("Void", &[])]);
    candidates[1].configurations.clear();
    assert_eq!(values(&candidates, &pc()), ["", "left out"]);
}
