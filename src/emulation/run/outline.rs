//! All of a run that follows from sizes alone, and so can be planned.

use super::footprint::{Load, needs};
use crate::dp::{Accounting, Calibration, default_bound};
use crate::error::Result;
use crate::part::Part;
use crate::protocol::{Parts, StoredPart, WriteFractions};
use crate::scenario::{Crowd, OpenSettings, Settings};
use crate::system::memory::{self, Need};
use crate::text::two_figures;
use crate::trainer::ModelSize;

pub(crate) struct Outline {
    pub crowd: Crowd,
    pub parts: Parts,
    pub needs: Vec<Need>,
    accounting: Option<Accounting>,
    /// These two are `None` until it is [calibrated](Self::calibrate), and stay so without a need for them.
    pub bound: Option<f64>,
    pub privacy: Option<Calibration>,
}

impl Outline {
    pub(crate) const TOO_LARGE: &str = "it is too large to emulate here";

    pub(super) fn new(settings: &mut OpenSettings, size: &ModelSize) -> Result<Self> {
        let crowd = settings.crowd(size.users, size.rarest())?;
        let parts = settings.fit(size)?;
        let needs = needs(&parts, Load::new(settings, crowd, size));
        let accounting = Accounting::new(settings, size, crowd);
        Ok(Self { crowd, parts, needs, accounting, bound: None, privacy: None })
    }

    /// What a run of this `size` would warn of, as far as that can be told without its trainer.
    pub(crate) fn foresee(settings: &mut OpenSettings, size: &ModelSize) -> Result<Vec<String>> {
        let mut outline = Self::new(settings, size)?;
        outline.calibrate(settings, size, &[]);
        let too_large = memory::check(&outline.needs)
            .err()
            .map(|error| format!("{}. {error}", Self::TOO_LARGE));
        Ok(outline.warnings(settings).into_iter().chain(too_large).collect())
    }

    /// Settles what depends on how long updates are, given the `norms` of a trial in ascending order.
    pub(super) fn calibrate(
        &mut self,
        settings: &mut OpenSettings,
        size: &ModelSize,
        norms: &[f64],
    ) {
        let is_noisy = self.accounting.is_some();
        let is_bounded = is_noisy || settings.design.proves_bound();
        self.bound = is_bounded.then(|| settings.privacy_bound(default_bound(norms, is_noisy)));
        self.privacy = self
            .accounting
            .zip(self.bound)
            .map(|(accounting, bound)| Calibration::new(accounting, bound, settings, size));

        let usual_norm =
            norms.get(norms.len() / 2).copied().into_iter().chain(self.bound).reduce(f64::min);
        let of_rows = size.table.map_or(0, |[rows, width]| rows.min(settings.slots()) * width);
        let trained = size.length(Part::Shared) + size.length(Part::Submodel) + of_rows;
        let step = self.privacy.map_or(1.0, |privacy| privacy.step);
        let optimizer =
            settings.optimizer(step * usual_norm.unwrap_or(1.0) / (trained as f64).sqrt());
        self.parts.iter_mut().for_each(|part| part.optimizer = optimizer);
    }

    /// What was asked for and will not happen.
    pub(super) fn warnings(&self, settings: &Settings) -> Vec<String> {
        let mut warnings = settings.warnings();
        warnings.extend(self.parts.iter().filter_map(rounding));
        warnings.extend(self.parts.iter().filter_map(StoredPart::dearer_than_whole_table));
        warnings.extend(self.accounting.and_then(Accounting::rounding));
        warnings.extend(self.accounting.and_then(Accounting::warning));
        warnings.extend(self.privacy.and_then(Calibration::warning));
        if self.crowd.has_several_teams() && settings.weighs_examples {
            let warning = "teams cannot hide their members here: each user's public weight marks its update. \
                           Set training.weighting = \"equal\"";
            warnings.push(warning.to_owned());
        }
        warnings
    }
}

/// A warning, if writes touch far more or less of `part` than was asked for.
fn rounding(part: &StoredPart) -> Option<String> {
    let WriteFractions { asked, actual } = part.profile.write_fractions;
    ((actual / asked).ln().abs() > 0.25).then(|| {
        let actual = two_figures(actual);
        let place = part.layout.part.qualifier();
        format!(
            "protocol.write_fraction = {asked} comes to {actual}{place}, \
             since a write takes whole subpackets or blocks"
        )
    })
}
