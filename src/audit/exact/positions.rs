//! Positions are not linear in anything, so they are checked by trying every permutation
//! of two small segments. They are private if what is sent has one distribution whatever is true.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::evidence::Proof;
use super::probe::{Probe, Variable};
use crate::audit::subject::Subject;
use crate::field::Fq;
use crate::ids::{Access, Round, SubmodelId, UserId};
use crate::protocol::{
    Choice, Client, Delta, Extent, Layout, Picks, Route, Rules, Screening, Segments, StoredPart,
    Target,
};
use crate::streams::{Entropy, Seed};

const SEGMENT: usize = 3;

/// How often each sequence of position lists is sent.
type Distribution = BTreeMap<Vec<Vec<usize>>, usize>;

/// The proofs for one write and for two, if the part is written by position.
pub(super) fn enumerate(real: &StoredPart, subject: Subject) -> Option<[Proof; 2]> {
    let segments = *real.route.segments()?;
    let in_one: Vec<Vec<usize>> = match segments.quota == segments.size {
        true => vec![(0..SEGMENT).collect()],
        // Two of three, so that their order can give something away.
        false => (0..SEGMENT).flat_map(|high| (0..high).map(move |low| vec![low, high])).collect(),
    };
    let in_both = |first: &Vec<usize>, second: &Vec<usize>| {
        first.iter().copied().chain(second.iter().map(|offset| SEGMENT + offset)).collect()
    };
    let truths: Vec<Vec<usize>> = in_one
        .iter()
        .flat_map(|first| in_one.iter().map(|second| in_both(first, second)))
        .collect();
    let periods = 2 * SEGMENT;
    // One bank will do, and how values are read or stored has no bearing on positions.
    let rules = Rules { free_read: Some(1), coding: 1, ..real.layout.rules };
    let period = rules.subpacket;
    let length = periods * period;
    let layout = Layout {
        rules,
        submodels: 1,
        length,
        period,
        periods,
        screen: Screening::Off,
        ..real.layout
    };
    let small = Segments { layout, size: SEGMENT, count: 2, quota: in_one[0].len(), ..segments };
    let part = StoredPart::new(real.variant, Route::Positions(small));

    let first = Access { round: Round(1), attempt: 0, user: UserId(0) };
    let distributions = |cases: Vec<Vec<(Access, &[usize])>>| -> BTreeSet<Distribution> {
        cases.iter().map(|writes| distribution(&part, subject, writes)).collect()
    };
    let one = distributions(truths.iter().map(|truth| vec![(first, &truth[..])]).collect());
    let seconds = [Access { round: Round(2), ..first }, Access { user: UserId(1), ..first }];
    let pairs =
        seconds.iter().flat_map(|&second| truths.iter().map(move |truth| (second, &truth[..])));
    let two = distributions(pairs.map(|second| vec![(first, &truths[0][..]), second]).collect());

    Some([("one write, by enumeration", one), ("two writes, by enumeration", two)].map(
        |(subject, distributions)| {
            // A uniform permutation makes any order look uniform, yet the order then tells on it.
            let mut sent = distributions.iter().flat_map(BTreeMap::keys).flatten();
            let unsorted = !sent.all(|positions| positions.is_sorted());
            let finding = match distributions.len() {
                _ if unsorted => {
                    "the order of the positions depends on their true places or their values"
                        .to_owned()
                }
                1 => "what is sent has one distribution, whatever the true positions".to_owned(),
                count => format!(
                    "what is sent has {count} different distributions, by the true positions"
                ),
            };
            Proof {
                subject: format!("{subject}{}", part.layout.part.qualifier()),
                leaks: unsorted || distributions.len() > 1,
                finding,
            }
        },
    ))
}

fn distribution(
    part: &StoredPart,
    subject: Subject,
    writes: &[(Access, &[usize])],
) -> Distribution {
    let play = |probe: Arc<Probe>| -> Vec<Vec<usize>> {
        let entropy = (subject.entropy)(probe);
        writes
            .iter()
            .map(|&(access, truth)| sent(part, subject, access, truth, entropy.as_ref()))
            .collect()
    };
    let probe = Arc::new(Probe::new(Seed(0), []));
    play(probe.clone());
    let choices: Vec<(Variable, usize)> = probe
        .variables()
        .into_iter()
        .filter_map(|variable| Some((variable, variable.bound?)))
        .collect();

    let mut distribution = Distribution::new();
    for mut outcome in 0..choices.iter().map(|choice| choice.1).product() {
        let nudges = choices.iter().map(|&(variable, bound)| {
            let digit = outcome % bound;
            outcome /= bound;
            (variable, digit as u32)
        });
        *distribution.entry(play(Arc::new(Probe::new(Seed(0), nudges)))).or_default() += 1;
    }
    distribution
}

fn sent(
    part: &StoredPart,
    subject: Subject,
    access: Access,
    truth: &[usize],
    entropy: &dyn Entropy,
) -> Vec<usize> {
    let disguise = part.route.draw_permutation(entropy);
    let target = &Target::Copy(SubmodelId(0));
    let client = Client { part, target, disguise: disguise.as_ref(), entropy };
    let pointer = client.begin_read(&part.usual_read(Extent::Whole), &[], access).0.into_pointer();
    // No two subpackets are equally large, so an order by size shows.
    let values = (0..part.layout.padded_length()).map(|place| Fq::new(1 + place as u64)).collect();
    let delta = Delta { values, choice: Choice::new(part, Picks::Subpackets(truth.to_vec())) };
    let updates = (subject.write)(client, &part.usual_write(), &delta, &pointer, access).updates;
    updates[0].query.scope.positions().to_vec()
}
