//! What is done when the search is cut short: placing without looking back.

use super::goal::Cost;

use super::search::{Search, Solution};

/// Gives each unit that is left out the cheapest way that still fits.
pub(super) fn top_up(search: &mut Search) {
    let order = search.problem.by_weight(&|_| 0);
    search.best = filled(search, search.best.clone(), &order);
}

/// Starts afresh, with the units that ask for least first, and keeps the result if it is better.
pub(super) fn modest_first(search: &mut Search) {
    let problem = &search.problem;
    let size = |unit: usize, way: usize| -> Cost {
        let spots = problem.way(unit, way).demands.iter().map(|demand| problem.needs[demand.need].spot(0));
        spots.flatten().map(|part| Cost::from(part.span.length())).sum()
    };
    let sizes: Vec<_> = (0..).zip(&problem.units).map(|(index, unit)| size(index, unit.useful[0])).collect();
    let order = problem.by_weight(&|unit| sizes[unit]);
    let fresh = filled(search, Solution::empty(&search.problem), &order);
    search.offer(fresh);
}

fn filled(search: &mut Search, mut solution: Solution, order: &[usize]) -> Solution {
    let Search { problem, budget, .. } = search;
    for &index in order {
        let unit = &problem.units[index];
        for &way in &unit.useful {
            if solution.choice[index] != unit.left_out() || budget.is_overdrawn() {
                break;
            } else if solution.layout.add(index, &unit.ways[way].demands, &problem.needs, budget).is_ok() {
                solution.choice[index] = way;
            }
        }
    }
    solution
}
