//! Work is counted in steps rather than timed, so that the same input always gives the same plan.

/// The steps taken so far, and how far the present task may go. A step is about one comparison of two ranges.
#[derive(Debug, Default)]
pub(super) struct Budget {
    spent: u64,
    limit: u64,
    allowance: u64,
}

impl Budget {
    /// Starts a task that may take this many steps.
    pub(super) fn allow(&mut self, steps: u64) {
        self.limit = self.spent + steps;
        self.allowance = steps;
    }

    pub(super) fn spend(&mut self, steps: usize) {
        self.spent += steps as u64;
    }

    pub(super) fn spent(&self) -> u64 {
        self.spent
    }

    /// The task should do only what it takes to finish.
    pub(super) fn is_spent(&self) -> bool {
        self.spent >= self.limit
    }

    /// Finishing has taken half as much again, and the task must stop.
    pub(super) fn is_overdrawn(&self) -> bool {
        self.spent >= self.limit + self.allowance / 2
    }
}
