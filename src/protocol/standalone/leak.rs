//! The audit's exact check, for any linear scheme.

use crate::error::{Error, Result};
use crate::field::{Echelon, Fq, Sparse};
use crate::streams::{Entropy, Purpose, Seed};
use crate::text::grouped;

/// The prime 2^31 - 1, modulo which all shares are taken.
pub const Q: u64 = crate::field::Q as u64;

const MOST_VARIABLES: usize = 100_000;
const MOST_COALITIONS: u128 = 1_000_000;

/// The first `coalition` of so many databases that learns anything of a secret, or `None` if none does.
///
/// `view` takes so many symbols of `secret` and of uniform `noise`, and gives the symbols that each
/// database sees. It must be linear modulo [`Q`], but for constants. The verdict is then exact.
/// Linearity itself is tested, at small points and at random ones, and a view that fails is refused.
///
/// ```
/// use pruw::protocol::first_leak;
///
/// // Shamir's sharing with one term of noise, among three databases.
/// let view = |secret: &[u64], noise: &[u64]| (1..=3).map(|at| vec![secret[0] + at * noise[0]]).collect();
/// assert_eq!(first_leak(view, 1, 1, 1)?, None);
/// assert_eq!(first_leak(view, 1, 1, 2)?, Some(vec![0, 1]));
/// # Ok::<(), pruw::Error>(())
/// ```
pub fn first_leak(
    mut view: impl FnMut(&[u64], &[u64]) -> Vec<Vec<u64>>,
    secret: usize,
    noise: usize,
    coalition: usize,
) -> Result<Option<Vec<usize>>, Error> {
    if secret == 0 || secret.saturating_add(noise) > MOST_VARIABLES {
        let limit = grouped(MOST_VARIABLES);
        return Err(Error::setting(
            "secret",
            format!("give one symbol or more, and with the noise at most {limit}"),
        ));
    }
    // With the noise first, a row that leads in a secret's column has had all its noise cancelled.
    let look = |point: &[Fq]| -> View {
        let numbers: Vec<u64> = point.iter().map(|symbol| symbol.value().into()).collect();
        let seen = view(&numbers[noise..], &numbers[..noise]);
        seen.into_iter().map(|own| own.into_iter().map(Fq::new).collect()).collect()
    };
    let rows = recover(look, noise + secret)?;
    check_size(rows.len(), coalition)?;
    let leaks = |members: &Vec<usize>| {
        let mut echelon = Echelon::default();
        let mut seen = members.iter().flat_map(|&member| &rows[member]);
        seen.any(|row| echelon.insert(row.clone()).is_some_and(|lead| lead >= noise))
    };
    let first = (0..coalition).collect();
    Ok(std::iter::successors(Some(first), |members: &Vec<usize>| following(members, rows.len()))
        .find(leaks))
}

/// The symbols of each database.
type View = Vec<Vec<Fq>>;

/// For each symbol of each database, how it depends on so many `variables`.
fn recover(mut look: impl FnMut(&[Fq]) -> View, variables: usize) -> Result<Vec<Vec<Sparse>>> {
    let not_linear =
        || Error::setting("view", "it is not linear in the secret and the noise, modulo Q");
    let mut point = vec![Fq::ZERO; variables];
    let origin = look(&point);
    let mut change_at = |point: &[Fq]| -> Result<Vec<Fq>> {
        let view = look(point);
        if !view.iter().map(Vec::len).eq(origin.iter().map(Vec::len)) {
            return Err(not_linear());
        }
        Ok(view
            .iter()
            .flatten()
            .zip(origin.iter().flatten())
            .map(|(&new, &old)| new - old)
            .collect())
    };

    let mut rows: Vec<Vec<Sparse>> = origin.iter().map(|own| vec![Vec::new(); own.len()]).collect();
    for column in 0..variables {
        point[column] = Fq::ONE;
        for (row, change) in rows.iter_mut().flatten().zip(change_at(&point)?) {
            row.extend((change != Fq::ZERO).then_some((column, change)));
        }
        point[column] = Fq::ZERO;
    }
    // Code that branches does so on small numbers, which a uniform point never has.
    for (trial, bound) in [2, 3, 10, Q].repeat(8).into_iter().enumerate() {
        Seed(0).uniform(Purpose::Audit.key().batch(trial), &mut point);
        point.iter_mut().for_each(|symbol| *symbol = Fq::new(u64::from(symbol.value()) % bound));
        let predict = |row: &Sparse| row.iter().map(|&(column, by)| by * point[column]).sum::<Fq>();
        if !rows.iter().flatten().map(predict).eq(change_at(&point)?) {
            return Err(not_linear());
        }
    }
    Ok(rows)
}

fn check_size(databases: usize, coalition: usize) -> Result<()> {
    if !(1..=databases).contains(&coalition) {
        let problem = format!("{coalition} is not allowed, for a view of {databases} databases");
        return Err(Error::setting("coalition", problem));
    }
    let mut count: u128 = 1;
    for taken in 0..coalition.min(databases - coalition) as u128 {
        count = count * (databases as u128 - taken) / (taken + 1);
        if count > MOST_COALITIONS {
            let problem = format!(
                "there are more than {} of that size. Use fewer databases",
                grouped(MOST_COALITIONS)
            );
            return Err(Error::setting("coalition", problem));
        }
    }
    Ok(())
}

/// The coalition after `members`, in lexicographic order.
fn following(members: &[usize], databases: usize) -> Option<Vec<usize>> {
    let size = members.len();
    let moved = (0..size).rfind(|&at| members[at] + size - at < databases)?;
    Some(members[..moved].iter().copied().chain(members[moved] + 1..).take(size).collect())
}
