//! Small linear systems.

use super::element::Fq;
use super::product::combine;

/// A solution of the equations, each given as `unknowns` coefficients and then its right-hand
/// side. Unknowns that the equations leave free are zero.
pub(crate) fn solve(mut equations: Vec<Vec<Fq>>, unknowns: usize) -> Option<Vec<Fq>> {
    let mut reduced: Vec<(usize, Vec<Fq>)> = Vec::new();
    while let Some(mut equation) = equations.pop() {
        let Some(pivot) = equation.iter().position(|&factor| factor != Fq::ZERO) else {
            continue;
        };
        if pivot == unknowns {
            return None;
        }
        let scale = equation[pivot].inverse();
        equation.iter_mut().for_each(|factor| *factor = *factor * scale);
        for other in equations.iter_mut().chain(reduced.iter_mut().map(|(_, row)| row)) {
            let factor = -other[pivot];
            combine(other, &[factor], &[&equation]);
        }
        reduced.push((pivot, equation));
    }
    let mut solution = vec![Fq::ZERO; unknowns];
    for (pivot, equation) in reduced {
        solution[pivot] = equation[unknowns];
    }
    Some(solution)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn system(rows: &[[i32; 3]]) -> Vec<Vec<Fq>> {
        rows.iter().map(|row| row.map(Fq::from_signed).to_vec()).collect()
    }

    #[test]
    fn a_consistent_system_is_solved_and_a_contradiction_is_not() {
        let solution = solve(system(&[[1, 1, 1], [2, 2, 2], [0, 3, -6]]), 2);
        assert_eq!(solution, Some(vec![Fq::new(3), Fq::from_signed(-2)]));
        assert_eq!(solve(system(&[[1, 1, 1], [2, 2, 3]]), 2), None);
    }
}
