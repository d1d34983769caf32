//! The loop that finds the best choice of ways, and proves it.
//!
//! It proposes the cheapest choice that keeps the limits known so far, and tries to lay it out. Each clash
//! teaches a new limit. Every legal plan keeps every limit, so a cheapest choice that can be laid out is best.

use super::beam::improve;
use super::budget::Budget;
use super::goal::{Cost, Order};
use super::layout::Layout;
use super::limit::Limit;
use super::problem::Problem;
use super::stages::Stages;

/// Narrow beams find most limits and a good plan cheaply, which leaves a wide one little to do.
const WIDTHS: [usize; 4] = [4, 64, 1024, 8192];

/// A legal plan: a way for each unit, and values for their demands.
#[derive(Clone)]
pub(super) struct Solution {
    pub choice: Vec<usize>,
    pub layout: Layout,
}

impl Solution {
    pub(super) fn empty(problem: &Problem) -> Self {
        Self { choice: problem.units.iter().map(|unit| unit.left_out()).collect(), layout: Layout::default() }
    }

    fn cost(&self, problem: &Problem) -> Cost {
        self.choice.iter().enumerate().map(|(unit, &way)| problem.way(unit, way).cost).sum()
    }
}

pub(super) struct Search<'a> {
    pub problem: Problem<'a>,
    pub budget: &'a mut Budget,
    /// Always legal, and never gets worse.
    pub best: Solution,
    limits: Vec<Limit>,
    /// For each unit, the limits that it may use.
    limits_of: Vec<Vec<usize>>,
    /// No limit rests on a guess.
    sound: bool,
}

/// Why a unit cannot take a way: this limit would be broken.
pub(super) struct Broken(usize);

impl<'a> Search<'a> {
    pub(super) fn new(problem: Problem<'a>, budget: &'a mut Budget) -> Self {
        let limits_of = vec![Vec::new(); problem.units.len()];
        let best = Solution::empty(&problem);
        Self { problem, budget, best, limits: Vec::new(), limits_of, sound: true }
    }

    /// Improves the plan as far as the budget allows. True if it is then proved best in this order.
    pub(super) fn run(&mut self, order: &Order) -> bool {
        self.problem.weigh(order);
        let by_weight = self.problem.by_weight(&|_| 0);
        let mut settled = vec![false; by_weight.len()];
        for width in WIDTHS {
            loop {
                let (known, mut proposal) = (self.limits.len(), self.best.choice.clone());
                let mut solved = self.groups(&by_weight);
                solved.retain(|group| {
                    group.iter().all(|&unit| settled[unit]) || self.propose(group, &mut proposal, width)
                });
                self.realize(&proposal, &by_weight);
                settled.fill(false);
                for group in solved.iter().filter(|g| g.iter().all(|&u| proposal[u] == self.best.choice[u])) {
                    group.iter().for_each(|&unit| settled[unit] = true);
                }
                if !settled.contains(&false) {
                    return self.sound && self.problem.faithful;
                } else if self.budget.is_spent() {
                    return false;
                } else if self.limits.len() == known {
                    break;
                }
            }
        }
        false
    }

    /// Keeps a solution if it is better than the best so far.
    pub(super) fn offer(&mut self, solution: Solution) {
        if solution.cost(&self.problem) < self.best.cost(&self.problem) {
            self.best = solution;
        }
    }

    /// Gives a unit that is left out one of its ways, if there is room.
    pub(super) fn place(&mut self, solution: &mut Solution, unit: usize, way: usize) -> Result<(), Broken> {
        solution.choice[unit] = way;
        let result = self.check(&solution.choice, unit).and_then(|()| self.lay_out(solution, unit));
        result.inspect_err(|_| solution.choice[unit] = self.problem.units[unit].left_out())
    }

    pub(super) fn leave_out(&mut self, solution: &mut Solution, unit: usize) {
        solution.choice[unit] = self.problem.units[unit].left_out();
        solution.layout.remove(unit, self.budget);
    }

    /// Whether the choice keeps the known limits that concern this unit's way.
    pub(super) fn check(&mut self, choice: &[usize], unit: usize) -> Result<(), Broken> {
        let broken = self.limits_of[unit].iter().find(|&&limit| {
            self.budget.spend(self.limits[limit].users.len());
            !self.limits[limit].allows(choice)
        });
        broken.map_or(Ok(()), |&limit| Err(Broken(limit)))
    }

    /// The units whose present ways use the broken limit.
    pub(super) fn culprits(&self, Broken(limit): Broken) -> Vec<usize> {
        let users = self.limits[limit].users.iter();
        users.filter(|(unit, uses)| uses[self.best.choice[*unit]] > 0).map(|(unit, _)| *unit).collect()
    }

    fn lay_out(&mut self, solution: &mut Solution, unit: usize) -> Result<(), Broken> {
        let demands = &self.problem.way(unit, solution.choice[unit]).demands;
        solution.layout.add(unit, demands, &self.problem.needs, self.budget).map_err(|clash| {
            let (limit, sound) = Limit::learn(clash, &solution.choice, &self.problem, self.budget);
            self.sound &= sound;
            limit.users.iter().for_each(|(user, _)| self.limits_of[*user].push(self.limits.len()));
            self.limits.push(limit);
            Broken(self.limits.len() - 1)
        })
    }

    /// The units in groups that share no limit, each in the given order.
    fn groups(&mut self, order: &[usize]) -> Vec<Vec<usize>> {
        let mut group_of = vec![None; order.len()];
        let mut seen = vec![false; self.limits.len()];
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for &first in order {
            self.budget.spend(20 + 2 * self.limits_of[first].len());
            let group = *group_of[first].get_or_insert(groups.len());
            if group == groups.len() {
                groups.push(Vec::new());
                let mut limits = self.limits_of[first].clone();
                while let Some(limit) = limits.pop() {
                    let users = if seen[limit] { &[][..] } else { &self.limits[limit].users };
                    seen[limit] = true;
                    for (user, _) in users {
                        if group_of[*user].replace(group).is_none() {
                            limits.extend(&self.limits_of[*user]);
                        }
                    }
                }
            }
            groups[group].push(first);
        }
        groups
    }

    /// Writes the cheapest choice found for a group into `proposal`. True if there is none cheaper.
    fn propose(&mut self, group: &[usize], proposal: &mut [usize], width: usize) -> bool {
        let excess = |&unit: &usize| {
            let cheapest = self.problem.units[unit].useful[0];
            self.problem.way(unit, proposal[unit]).cost - self.problem.way(unit, cheapest).cost
        };
        let present: Cost = group.iter().map(excess).sum();
        if present == 0 || self.budget.is_spent() {
            return present == 0;
        }
        self.budget.spend(200 * group.len() + self.limits.len() * group.len() / 4);
        let limits: Vec<_> = self.limits.iter().filter(|limit| group.contains(&limit.users[0].0)).collect();
        Stages::new(group, &limits, &self.problem, self.budget)
            .is_some_and(|stages| improve(&stages, proposal, present, width, self.budget))
    }

    /// Lays out as much of a proposal as fits, gives the other units what is left, and keeps an improvement.
    fn realize(&mut self, proposal: &[usize], order: &[usize]) {
        let mut trial = self.best.clone();
        let changed: Vec<_> =
            order.iter().copied().filter(|&unit| proposal[unit] != trial.choice[unit]).collect();
        changed.iter().for_each(|&unit| self.leave_out(&mut trial, unit));
        for &unit in &changed {
            for way in [proposal[unit]].into_iter().chain(self.problem.units[unit].useful.clone()) {
                if self.budget.is_spent() || self.place(&mut trial, unit, way).is_ok() {
                    break;
                }
            }
        }
        self.offer(trial);
    }
}
