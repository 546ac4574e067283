//! How long a round took on the virtual clock.

use super::calls::{Delays, Participant, SchedulerState};
use super::memory::RoundOutcome;
use crate::emulation::network::envelope::Clock;
use crate::emulation::network::loads::Busy;
use crate::emulation::results::summary::SimulatedIn;

/// Waves only save memory. On the virtual clock they are side by side.
#[derive(Default)]
pub(super) struct Timeline {
    /// Before the first user is invited, and after the last wave.
    pub opening: f64,
    pub closing: f64,
    /// When the last user whose write committed had read.
    last_read: f64,
    last_heard: Clock,
    longest: Delays,
}

impl Timeline {
    pub(super) fn note_wave(&mut self, delays: Delays, settling: f64) {
        self.longest.read = self.longest.read.max(delays.read);
        self.longest.write = self.longest.write.max(delays.write + settling);
    }

    pub(super) fn note_users(&mut self, users: &[Participant]) {
        for user in users {
            if user.clock.seconds > self.last_heard.seconds {
                self.last_heard = user.clock;
            }
            if user.entered.is_some() {
                self.last_read = self.last_read.max(user.read_at);
            }
        }
    }

    /// The round's `outcome`, with its times. It has waited so long for bytes on the `backbone`.
    pub(super) fn close(
        self,
        scheduler: &SchedulerState,
        backbone: f64,
        outcome: RoundOutcome,
    ) -> RoundOutcome {
        let Self { opening, closing, last_read, last_heard, longest } = self;
        let Busy { links, work } = scheduler.port.close_round();
        let closed_at = last_heard.seconds.min(scheduler.deadline);
        let awaited =
            if closed_at < last_heard.seconds { closed_at / last_heard.seconds } else { 1.0 };
        let waits = longest.write + closing + scheduler.port.confirmation();
        RoundOutcome {
            counts: scheduler.memory.counts.clone(),
            read_seconds: opening + last_read + longest.read + links[0] + work[0],
            write_seconds: closed_at - last_read + waits + links[1] + work[1],
            busy: SimulatedIn {
                latency: 0.0,
                user_links: awaited * last_heard.sending,
                database_links: links.iter().sum(),
                backbone,
                database_work: work.iter().sum(),
                training: awaited * last_heard.training,
            },
            backlog: scheduler.backlog.clone(),
            unfit: scheduler.memory.awaiting_repair.len(),
            ..outcome
        }
    }
}
