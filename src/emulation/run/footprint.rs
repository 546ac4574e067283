//! An estimate of a run's memory, made before anything is allocated.

use crate::emulation::scheduler::memory::{WAVE, dealers_at_once};
use crate::part::Part;
use crate::protocol::{Agreement, Dealing, Exchange, Extent, Method, Parts, StoredPart};
use crate::scenario::{Crowd, FaultKind, Settings};
use crate::system::memory::{Need, product};
use crate::trainer::ModelSize;

/// How many users a run keeps busy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    per_round: usize,
    wave: usize,
    /// The most whose writes may wait for a later round.
    waiting: usize,
    /// Users that take part at least once.
    visitors: usize,
    /// Whether writes may be dropped, which leaves even a dense user with a residual.
    lossy: bool,
    error_feedback: bool,
    checkpoints: bool,
    repairs: bool,
    /// The length of the `local` part.
    local: usize,
    /// What an optimiser keeps for each value.
    pub moments: usize,
}

impl Load {
    pub(crate) fn new(settings: &Settings, crowd: Crowd, size: &ModelSize) -> Self {
        let per_round = crowd.per_round();
        let visitors = crowd.users.min(per_round.saturating_mul(settings.rounds as usize));
        let lossy = settings.faults != Default::default() || settings.network.deadline_s.is_some();
        let falls_behind = settings.faults != Default::default() && settings.design.reshares();
        let repairs = falls_behind
            || settings.faults.events.iter().any(|event| event.kind != FaultKind::Crash);
        Self {
            per_round,
            wave: per_round.min(WAVE.max(crowd.largest_team())),
            waiting: if lossy {
                visitors.min(per_round.saturating_mul(crowd.patience as usize))
            } else {
                0
            },
            visitors,
            lossy,
            error_feedback: settings.error_feedback,
            checkpoints: settings.checkpoint_every > 0,
            repairs,
            local: size.length(Part::Local),
            moments: settings.server.map_or(0, Method::moments),
        }
    }
}

pub(crate) fn needs(parts: &Parts, load: Load) -> Vec<Need> {
    // A checkpoint copies them, and so does the export.
    let local = Need {
        bytes: product(&[load.local, load.visitors, 3 * 4]),
        what: "the users' local tensors",
        key: "users.count",
        remedy: "Use fewer users or smaller local tensors",
    };
    parts
        .iter()
        .flat_map(|part| needs_of_part(part, load, dealers_at_once(parts)))
        .chain([local])
        .collect()
}

fn needs_of_part(part: &StoredPart, load: Load, dealers: usize) -> Vec<Need> {
    let StoredPart { layout, route, profile, .. } = part;
    let databases = layout.rules.databases as u128;
    let padded = profile.padded_access as u128;
    // Waves after the first read an old copy of the store while a new one is written.
    let versions = if load.per_round > load.wave && !layout.rules.reshare { 2 } else { 1 };
    // A checkpoint copies every store. A repair adds a sum and a mask for each.
    let versions = versions + if load.repairs { 2 } else { u128::from(load.checkpoints) };
    // Beside the databases: the observer's ledger, sums and rebuilt model, and noise while dealing.
    let beside = 7 + layout.rules.degrees.storage as u128 / layout.period as u128;
    let moments = load.moments as u128 * (databases * versions + 1);
    let models = databases * versions + beside * layout.rules.coding as u128 + moments;

    // Each database's piece and what it is dealt, and what the dealers of one moment send.
    let dealing = Dealing::among(layout.databases());
    let [packs, relays] =
        [Exchange::Packs, Exchange::Relays].map(|own| dealing.symbols(layout, own));
    let sent = (databases * packs + 2 * layout.places()) * dealers as u128;
    let dealt = u128::from(layout.rules.reshare)
        * (databases * (layout.places() + packs + databases * relays) + sent);
    let agreements = [part.usual_read(Extent::Sparse), part.usual_write()];
    let symbols = |agreement: &Agreement| {
        route.selector_symbols(agreement)
            + route.value_symbols(agreement, profile.listing.positions) as u128
    };
    let heavier = agreements.iter().map(symbols).max().unwrap_or(0);
    let each_database = heavier + 2 * profile.pointer_symbols;
    let staged = databases * (symbols(&agreements[1]) + profile.pointer_symbols) + 2 * padded;
    let in_flight = databases * each_database + 3 * padded + profile.scratch_symbols as u128;

    let copy = if profile.rereads_sparsely { padded + layout.periods as u128 } else { 0 };
    let leaves_some = profile.write_fractions.asked < 1.0 || load.lossy;
    let residual =
        if leaves_some && load.error_feedback && profile.keeps_places { padded } else { 0 };

    let need = |symbols: u128, times: u128, what, key, remedy| Need {
        bytes: symbols.saturating_mul(times).saturating_mul(4),
        what,
        key,
        remedy,
    };
    vec![
        need(
            dealt,
            1,
            "the pieces and their shares",
            "protocol.databases",
            "Use fewer databases or a smaller model",
        ),
        need(
            layout.storage_symbols(),
            models,
            "the shares of the model",
            "protocol.databases",
            "Use fewer databases or a smaller model",
        ),
        need(
            profile.reverser_symbols,
            databases * versions + 2,
            "the reversers",
            "protocol.segment",
            "Use smaller segments, or protocol.positions = \"one-time\"",
        ),
        need(
            in_flight,
            product(&[load.wave]),
            "the messages of a round",
            if layout.part == Part::Rows { "protocol.slots" } else { "users.per_round" },
            "Sample fewer users, or use fewer slots or a smaller model",
        ),
        need(
            if layout.rules.reshare { 2 * padded } else { 0 },
            product(&[load.per_round - load.wave]),
            "the updates that wait for a resharing",
            "users.per_round",
            "Sample fewer users, or use a smaller model",
        ),
        need(
            staged * (1 + u128::from(load.checkpoints)),
            product(&[load.waiting]),
            "the writes that wait for a later round",
            "users.patience",
            "Lower it, or use a smaller model",
        ),
        need(
            (copy + residual) * (1 + u128::from(load.checkpoints)),
            product(&[load.visitors]),
            "the users' copies and residuals",
            "users.count",
            "Use fewer users or a smaller model",
        ),
    ]
}
