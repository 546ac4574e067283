//! Positions are not linear in anything, so they are checked by trying every permutation or shift
//! of a small segment. They are private if what is sent has one distribution whatever is true.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::evidence::Proof;
use super::probe::{Probe, Variable};
use super::scenes::disguise;
use crate::audit::subject::Subject;
use crate::field::Fq;
use crate::ids::{Access, Round, SubmodelId, UserId};
use crate::protocol::{
    Agreement, Choice, Client, Delta, Design, Extent, Fraction, Layout, Positions, Scheme,
    Segments, TopR,
};
use crate::streams::{Entropy, Seed};

const SEGMENT: usize = 4;

/// How often each sequence of position lists is sent.
type Distribution = BTreeMap<Vec<Vec<usize>>, usize>;

/// The proofs for one write and for two.
pub(super) fn enumerate(design: &Design, real: Segments, subject: Subject) -> [Proof; 2] {
    let Scheme::TopR(top_r) = design.scheme else { unreachable!("only top-r has positions") };
    let (kept, truths): (f64, Vec<Vec<usize>>) = match top_r.positions {
        _ if real.quota == real.size => (1.0, vec![(0..SEGMENT).collect()]),
        // Two of four, so that their order can give something away.
        Positions::Permuted => {
            (0.5, (0..SEGMENT).flat_map(|high| (0..high).map(move |low| vec![low, high])).collect())
        }
        Positions::OneTime => (0.25, (0..SEGMENT).map(|subpacket| vec![subpacket]).collect()),
    };
    let write = Fraction::new(kept).expect("it is a fraction");
    let design =
        Design { scheme: Scheme::TopR(TopR { write, segment: SEGMENT, ..top_r }), ..*design };
    let subpacket = design.rules().expect("the design fits").subpacket;
    let layout = Layout::new(&design, 1, SEGMENT * subpacket).expect("the design fits");

    let first = Access { round: Round(1), attempt: 0, user: UserId(0) };
    let distributions = |cases: Vec<Vec<(Access, &[usize])>>| -> BTreeSet<Distribution> {
        cases.iter().map(|writes| distribution(&layout, subject, writes)).collect()
    };
    let one = distributions(truths.iter().map(|truth| vec![(first, &truth[..])]).collect());
    let seconds = [Access { round: Round(2), ..first }, Access { user: UserId(1), ..first }];
    let pairs =
        seconds.iter().flat_map(|&second| truths.iter().map(move |truth| (second, &truth[..])));
    let two = distributions(pairs.map(|second| vec![(first, &truths[0][..]), second]).collect());

    [("one write, by enumeration", one), ("two writes, by enumeration", two)].map(
        |(subject, distributions)| {
            // A uniform permutation makes any order look uniform, yet the order then tells on it.
            let mut sent = distributions.iter().flat_map(BTreeMap::keys).flatten();
            let unsorted = !sent.all(|positions| positions.is_sorted());
            let finding = match distributions.len() {
                _ if unsorted => {
                    "the order of the positions depends on their true places".to_owned()
                }
                1 => "what is sent has one distribution, whatever the true positions".to_owned(),
                count => format!(
                    "what is sent has {count} different distributions, by the true positions"
                ),
            };
            Proof {
                subject: subject.to_owned(),
                leaks: unsorted || distributions.len() > 1,
                finding,
            }
        },
    )
}

fn distribution(layout: &Layout, subject: Subject, writes: &[(Access, &[usize])]) -> Distribution {
    let play = |probe: Arc<Probe>| -> Vec<Vec<usize>> {
        let entropy = (subject.entropy)(probe);
        writes
            .iter()
            .map(|&(access, truth)| sent(layout, subject, access, truth, entropy.as_ref()))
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
    layout: &Layout,
    subject: Subject,
    access: Access,
    truth: &[usize],
    entropy: &dyn Entropy,
) -> Vec<usize> {
    let (client, everyone) =
        (Client { layout, submodel: SubmodelId(0), entropy }, layout.databases());
    let read = Agreement::read(layout, Extent::Whole, &everyone).expect("all are present");
    let pointer = client.begin_read(&read, None, access).0.into_pointer();
    let delta = Delta {
        values: vec![Fq::ZERO; layout.padded_length()],
        choice: Choice::Subpackets(truth.to_vec()),
    };
    let write = Agreement::write(layout, &everyone).expect("all are present");
    let disguise = disguise(layout, access, entropy);
    (subject.write)(client, &write, &delta, &pointer, disguise.as_deref(), access)
        .swap_remove(0)
        .positions
}
