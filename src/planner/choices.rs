//! Free groups, coding and resharing for one scheme, beside the paper's choices.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use super::estimate::Estimate;
use crate::emulation::{Forecast, Load};
use crate::protocol::{Design, FreeGroups};
use crate::report::Table;
use crate::scenario::{OpenSettings, Settings};
use crate::text::{bytes, grouped};
use crate::trainer::ModelSize;

const PAPERS: &str = "equal groups";
pub(super) const RESHARED: &str = "reshared";

#[derive(Debug, Serialize)]
pub(super) struct Choices {
    /// As a run's summary names the variant.
    pub scheme: &'static str,
    /// Those that fit.
    pub choices: Vec<Estimate>,
    /// Why each of the others does not.
    pub unfit: Vec<String>,
    /// Against equal groups, if both fit.
    pub resharing: Option<Trade>,
}

/// What resharing saves and what it takes.
#[derive(Debug, Serialize)]
pub(super) struct Trade {
    /// By one user in a turn, and the time of those on its link. Either may be negative.
    user_bytes_saved: i128,
    user_seconds_saved: f64,
    /// In each round.
    backbone_bytes_added: i128,
    seconds_added: f64,
    /// The least cohort for which users and the backbone together move fewer bytes.
    pub saves_from_cohort: Option<i128>,
}

impl Choices {
    /// `None` if nothing fits.
    pub(super) fn new(settings: &OpenSettings, size: &ModelSize, load: Load) -> Option<Self> {
        let own = settings.design.free.unwrap_or(FreeGroups::against(settings.design.collusion));
        let free = |coding, reshare| Some(FreeGroups { coding, reshare, ..own });
        let coding = own.coding.max(2);
        let mut asked = vec![(PAPERS.to_owned(), None), ("free groups".to_owned(), free(1, false))];
        let codings = BTreeSet::from([2, 3, coding]).into_iter();
        asked.extend(codings.map(|coding| (format!("coding {coding}"), free(coding, false))));
        // Epsilon implies resharing. So does an open model, which has no coding either.
        asked.retain(|_| settings.budget.is_none() && !own.is_open());
        asked.push((RESHARED.to_owned(), free(1, true)));
        asked.extend(
            (!own.is_open()).then(|| (format!("{RESHARED}, coding {coding}"), free(coding, true))),
        );

        let (mut scheme, mut choices, mut unfit) = (None, Vec::new(), Vec::new());
        for (name, free) in asked {
            match settings.redesigned(Design { free, ..settings.design.clone() }).fit(size) {
                Ok(parts) => {
                    scheme = Some(parts.main().variant);
                    choices.push(Estimate::new(&name, &parts, load));
                }
                Err(error) => unfit.push(format!("{name}: {error}")),
            }
        }
        let named = |name: &str| choices.iter().find(|choice| choice.name == name);
        let both = named(PAPERS).zip(named(RESHARED));
        let resharing = both.map(|(papers, reshared)| Trade::new(papers, reshared, settings));
        Some(Self { scheme: scheme?, choices, unfit, resharing })
    }
}

impl Trade {
    fn new(papers: &Estimate, reshared: &Estimate, settings: &Settings) -> Self {
        let saved =
            |amount: fn(&Estimate) -> u128| amount(papers) as i128 - amount(reshared) as i128;
        let up = saved(|choice| choice.access.bytes_up);
        let down = saved(|choice| choice.access.bytes_down);
        let for_each_turn = up + down;
        let backbone_bytes_added = -saved(|choice| choice.backbone_bytes);

        let network = settings.network;
        let seconds = |bytes: i128, mbps: f64| bytes as f64 * 8.0 / (mbps * 1e6);
        let from_each = backbone_bytes_added / settings.design.databases as i128;
        Self {
            user_bytes_saved: up + down,
            user_seconds_saved: seconds(up, network.uplink_mbps)
                + seconds(down, network.downlink_mbps),
            backbone_bytes_added,
            seconds_added: seconds(from_each, network.backbone_mbps)
                + Forecast::DEALING_LATENCIES * network.latency_ms / 1e3,
            saves_from_cohort: (for_each_turn > 0)
                .then(|| backbone_bytes_added.max(0) / for_each_turn + 1),
        }
    }
}

impl fmt::Display for Choices {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let table = Table::of(&self.choices)
            .column(&format!("choices for {}", self.scheme), |own| own.name.clone())
            .column("groups", |own| format!("{} and {}", own.read_group, own.subpacket))
            .column("read cost", |own| own.at_most(format!("{:.3}", own.cost.read)))
            .column("write cost", |own| format!("{:.3}", own.cost.write))
            .column("a user's turn", |own| own.at_most(bytes(own.access.bytes() as f64)))
            .bytes("backbone a round", |own| own.backbone_bytes)
            .bytes("each database", |own| own.storage_bytes)
            .column("absent", |own| own.absent);
        write!(formatter, "{}", table.finish())?;
        self.unfit.iter().try_for_each(|line| writeln!(formatter, "{line}"))?;
        self.resharing.iter().try_for_each(|trade| writeln!(formatter, "{trade}"))
    }
}

impl fmt::Display for Trade {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Some(cohort) = self.saves_from_cohort else {
            return formatter.write_str("Resharing saves no bytes here, with any cohort.");
        };
        write!(
            formatter,
            "Resharing saves bytes in all from a cohort of {}. It saves each user {} and {:.2} s on its link,\n\
             and adds {} and {:.2} s to each round.",
            grouped(cohort),
            bytes(self.user_bytes_saved.max(0) as f64),
            self.user_seconds_saved.max(0.0),
            bytes(self.backbone_bytes_added.max(0) as f64),
            self.seconds_added,
        )
    }
}
