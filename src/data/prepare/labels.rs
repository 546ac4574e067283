//! Labels, and the other things that rows are grouped by.

use std::collections::HashMap;

use crate::error::Error;
use crate::error::Result;
use crate::text::caseless;
use crate::text::grouped;

const MOST_CLASSES: usize = 10_000;
/// Whole numbers with no more values than this are taken for classes.
const FEW_CLASSES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TaskKind {
    Classify,
    Regress,
}

/// A name for each row, kept as an index into the distinct names.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub(crate) struct Groups {
    pub names: Vec<String>,
    pub of_row: Vec<u32>,
}

pub(crate) enum Targets {
    Classes(Groups),
    Values(Vec<f64>),
}

fn is_flag(word: &str) -> bool {
    ["true", "false"].iter().any(|flag| flag.eq_ignore_ascii_case(word))
}

impl Groups {
    /// The names are sorted, numbers first, so that they do not depend on the order of the rows.
    pub(crate) fn new<T: AsRef<str>>(rows: impl IntoIterator<Item = T>) -> Self {
        let mut seen: HashMap<String, u32> = HashMap::new();
        let index = |name: T| {
            seen.get(name.as_ref()).copied().unwrap_or_else(|| {
                let index = seen.len() as u32;
                seen.insert(name.as_ref().to_owned(), index);
                index
            })
        };
        let mut of_row: Vec<u32> = rows.into_iter().map(index).collect();

        let with_number =
            |(name, index): (String, u32)| (name.parse().unwrap_or(f64::NAN), name, index);
        let mut sorted: Vec<(f64, String, u32)> = seen.into_iter().map(with_number).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
        let mut ranks = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(name, rank)| ranks[name.2 as usize] = rank);
        of_row.iter_mut().for_each(|index| *index = ranks[*index as usize]);
        Self { names: sorted.into_iter().map(|name| name.1).collect(), of_row }
    }

    pub(crate) fn of_numbers(rows: &[f64]) -> Self {
        // Each different one is spelt only once. Adding zero turns -0 into 0.
        let mut distinct = rows.to_vec();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let Self { names, of_row: ranks } =
            Self::new(distinct.iter().map(|number| (number + 0.0).to_string()));
        let rank = |number: &f64| ranks[distinct.partition_point(|other| other < number)];
        Self { names, of_row: rows.iter().map(rank).collect() }
    }

    pub(crate) fn one(rows: usize) -> Self {
        Self { names: vec!["all".to_owned()], of_row: vec![0; rows] }
    }

    /// Of two names in `column` that differ only in letter case, in their spaces or by a full stop.
    pub(crate) fn warning_of_lookalikes(&self, column: &str) -> Option<String> {
        let mut seen = HashMap::new();
        self.names.iter().find_map(|name| {
            let earlier = seen.insert(caseless(name.trim_end_matches('.')), name)?;
            Some(format!(
                "column {column} has both {earlier:?} and {name:?}, which count as different"
            ))
        })
    }

    /// Whether the names are numbers that count from 0 or 1, of which a sample may lack half.
    fn count_up(&self) -> bool {
        let number =
            |name: Option<&String>| name.and_then(|name| name.parse().ok()).unwrap_or(f64::NAN);
        (0.0..=1.0).contains(&number(self.names.first()))
            && number(self.names.last()) < 2.0 * self.names.len() as f64
    }

    /// How many rows each name has.
    pub(crate) fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.names.len()];
        self.of_row.iter().for_each(|&group| counts[group as usize] += 1);
        counts
    }

    pub(crate) fn each_row(&self) -> impl Iterator<Item = &str> {
        self.of_row.iter().map(|&group| self.names[group as usize].as_str())
    }

    /// The place of each row's name among some `known` names, if it is one of them.
    pub(crate) fn among(&self, known: &[impl AsRef<str>]) -> Vec<Option<u32>> {
        let places: HashMap<&str, u32> = known.iter().map(AsRef::as_ref).zip(0..).collect();
        let of_name =
            Vec::from_iter(self.names.iter().map(|name| places.get(name.as_str()).copied()));
        self.of_row.iter().map(|&name| of_name[name as usize]).collect()
    }

    /// With each name that only a program's way of writing sets apart from a `known` one spelt as that:
    /// True as true, and 1.50 as 1.5 where there is no other number.
    pub(crate) fn spelt_as(mut self, known: &[&str]) -> Self {
        let number = |word: &str| word.replace(',', ".").parse::<f64>().ok();
        let flags = Vec::from_iter(known.iter().copied().filter(|word| is_flag(word)));
        for name in &mut self.names {
            let same = match known {
                [only] if number(only).is_some_and(|only| number(name) == Some(only)) => Some(only),
                _ if flags.contains(&name.as_str()) => None,
                _ => flags.iter().find(|flag| flag.eq_ignore_ascii_case(name)),
            };
            same.into_iter().for_each(|&same| same.clone_into(name));
        }
        self
    }

    /// Programs write flags in several letter cases, and one table may have files from several.
    pub(crate) fn with_one_spelling_of_flags(self) -> Self {
        let mut flags = Vec::from_iter(self.names.iter().filter(|name| is_flag(name)).cloned());
        let spellings = flags.len();
        flags.sort_by_key(String::len);
        flags.dedup_by_key(|flag| flag.len());
        if flags.len() == spellings {
            return self;
        }
        Self::new(self.spelt_as(&Vec::from_iter(flags.iter().map(String::as_str))).each_row())
    }

    /// Of only these rows.
    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        Self::new(rows.iter().map(|&row| &self.names[self.of_row[row] as usize]))
    }

    /// Moves the names that have only `marked` rows behind all others.
    pub(crate) fn put_last_those_with_only(&mut self, marked: &[bool]) {
        let mut order =
            Vec::from_iter(self.rows().into_iter().zip(std::mem::take(&mut self.names)));
        order.sort_by_cached_key(|(rows, _)| rows.iter().all(|&row| marked[row]));
        for ((rows, name), index) in order.into_iter().zip(0..) {
            rows.iter().for_each(|&row| self.of_row[row] = index);
            self.names.push(name);
        }
    }

    /// The rows of each name.
    pub(crate) fn rows(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.names.len()];
        self.of_row.iter().enumerate().for_each(|(row, &group)| rows[group as usize].push(row));
        rows
    }
}

impl Targets {
    /// A table's numbers: few whole values are classes, and anything else is a regression.
    pub(crate) fn of_numbers(values: Vec<f64>, asked: Option<TaskKind>) -> Result<Self> {
        Self::infer(values, asked, |classes| classes.names.len() <= FEW_CLASSES)
    }

    /// An array's numbers, where classes are by custom numbered from 0 or 1, and may be many.
    pub(crate) fn of_array(values: Vec<f64>, asked: Option<TaskKind>) -> Result<Self> {
        Self::infer(values, asked, |classes| {
            classes.names.len() <= FEW_CLASSES || classes.count_up()
        })
    }

    /// A warning, if a table's numbers make a regression though an array's would be classes.
    pub(crate) fn doubt_of_numbers(values: &[f64], asked: Option<TaskKind>) -> Option<String> {
        if asked.is_some() || values.iter().any(|value| value.fract() != 0.0) {
            return None;
        }
        let classes = Groups::of_numbers(values);
        (classes.names.len() > FEW_CLASSES && classes.count_up()).then(|| {
            format!(
                "the label has {} whole numbers, and is taken for an amount. Set data.task to \"classify\" \
                 if they stand for classes, or else to \"regress\"",
                grouped(classes.names.len())
            )
        })
    }

    fn infer(
        values: Vec<f64>,
        asked: Option<TaskKind>,
        plausible: impl Fn(&Groups) -> bool,
    ) -> Result<Self> {
        let classes = match asked {
            Some(TaskKind::Classify) => Some(Groups::of_numbers(&values)),
            None if values.iter().all(|value| value.fract() == 0.0) => {
                Some(Groups::of_numbers(&values)).filter(plausible)
            }
            _ => None,
        };
        classes.map_or(Ok(Self::Values(values)), |classes| Self::of_names(classes, None))
    }

    pub(crate) fn of_names(classes: Groups, asked: Option<TaskKind>) -> Result<Self> {
        let problem = match &classes.names[..] {
            [first, ..] if asked == Some(TaskKind::Regress) => {
                format!("a regression needs numbers, and the labels are words such as {first:?}")
            }
            [only] => {
                format!("every label is {only:?}, so there is nothing to learn. Check the label")
            }
            many if many.len() > MOST_CLASSES => format!(
                "the labels make {} classes, and the limit is {}. Check the label, or use \"regress\"",
                grouped(many.len()),
                grouped(MOST_CLASSES),
            ),
            _ => return Ok(Self::Classes(classes)),
        };
        Err(Error::setting("data.task", problem))
    }
}
