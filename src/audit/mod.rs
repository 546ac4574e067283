//! What a coalition of databases can learn: exact checks on the sharing code, and attacks on a run.

mod attacks;
mod auditor;
mod epsilon;
mod exact;
mod page;
mod rehearsal;
mod repeats;
mod secret;
mod subject;
#[cfg(test)]
mod tests;
mod verdicts;

pub use attacks::Attack;
pub(crate) use auditor::Auditor;
pub use auditor::Exposure;
pub use verdicts::Audit;
