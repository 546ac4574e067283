//! What `timeline.rs` would find for a round in which nothing fails, from sizes alone. A test holds
//! the two together.

use serde::Serialize;

use super::memory::WAVE;
use crate::protocol::{Dealing, Exchange, Extent, Parts, SYMBOL_BYTES, StoredPart};
use crate::scenario::{Crowd, Settings};

const SYMBOL: u128 = SYMBOL_BYTES as u128;
const EXCHANGES: [Exchange; 2] = [Exchange::Packs, Exchange::Relays];

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Forecast {
    /// To and from one user that holds a copy.
    pub turn_bytes: u128,
    /// Those of all the round's users, and those between databases.
    pub total_bytes: u128,
    pub seconds: f64,
}

impl Forecast {
    /// Settling the last wave goes there and back. So do the order for each exchange and its
    /// confirmation, and its shares go one way.
    pub(crate) const DEALING_LATENCIES: f64 = 12.0;

    /// Where the slowest user has so many `examples`.
    pub(crate) fn new(settings: &Settings, parts: &Parts, crowd: Crowd, examples: usize) -> Self {
        let (network, users) = (settings.network, crowd.mean_per_round());
        let total = |amount: &dyn Fn(&StoredPart) -> u128| parts.iter().map(amount).sum::<u128>();
        let sending = |bytes: u128, mbps: f64| bytes as f64 * 8.0 / (mbps * 1e6);

        let links = Vec::from_iter(parts.iter().map(|part| part.links(Extent::Sparse)));
        let [queries, answers, writes] = [0, 1, 2].map(|stage| {
            let at = |database: usize| links.iter().map(|own| own[database].bytes()[stage]).sum();
            Vec::<u128>::from_iter((0..parts.design.databases).map(at))
        });
        let up: u128 = queries.iter().chain(&writes).sum();
        let listed =
            total(&|part| part.profile.listing.list_bytes(part.profile.listing.most_read).into());
        let down = listed + answers.iter().sum::<u128>();
        let of_user = sending(up, network.uplink_mbps)
            + sending(down, network.downlink_mbps)
            + settings.effort.examples(examples) * network.example_ms / 1e3;

        let busiest = |stage: &[u128]| stage.iter().copied().max().unwrap_or(0);
        let on_link = busiest(&queries) + busiest(&answers) + busiest(&writes);
        let for_a_turn = total(&|part| part.turn_multiply_adds());
        let has_dealing =
            parts.design.reshares() || settings.budget.is_some() || settings.server.is_some();
        let dealing = Dealing::among(parts.databases());
        let for_dealing = total(&|part| {
            EXCHANGES
                .iter()
                .filter(|_| has_dealing)
                .map(|&own| dealing.multiply_adds(&part.layout, own))
                .sum()
        });
        let of_database = users * sending(on_link, network.database_mbps)
            + (users * for_a_turn as f64 + for_dealing as f64) / (network.database_gops * 1e9);

        let backbone_bytes = Self::backbone_bytes(parts);
        let team = crowd.largest_team();
        let wave = crowd.per_round().min((WAVE / team).max(1) * team);
        let reports = wave as u128 * total(&|part| part.report_symbols() as u128 * SYMBOL);
        let on_backbone = sending(
            backbone_bytes / parts.design.databases as u128 + reports,
            network.backbone_mbps,
        );

        Self {
            turn_bytes: up + down,
            total_bytes: (users * (up + down) as f64).round() as u128 + backbone_bytes,
            seconds: latencies(parts) * network.latency_ms / 1e3
                + of_user
                + of_database
                + on_backbone,
        }
    }

    /// Between databases in one round.
    pub(crate) fn backbone_bytes(parts: &Parts) -> u128 {
        let (dealing, databases) =
            (Dealing::among(parts.databases()), parts.design.databases as u128);
        let reshared = parts.iter().filter(|_| parts.design.reshares());
        let of_one_link: u128 =
            reshared.flat_map(|part| EXCHANGES.map(|own| dealing.symbols(&part.layout, own))).sum();
        databases * (databases - 1) * of_one_link * SYMBOL
    }
}

/// How often a message must arrive before the next can set out.
fn latencies(parts: &Parts) -> f64 {
    // A query, its answer, an update, and the one server's word that it has that.
    if !parts.is_private() {
        return 4.0;
    }
    let stages = [
        // The roll call; the invitation, queries and answers; updates and their acknowledgement; the commit.
        (2.0 + 3.0 + 3.0 + 2.0, true),
        (4.0, parts.is_proved()),
        (2.0, parts.is_screened()),
        (Forecast::DEALING_LATENCIES, parts.design.reshares()),
    ];
    stages.into_iter().filter_map(|(count, is_taken)| is_taken.then_some(count)).sum()
}
