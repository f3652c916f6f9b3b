//! Saturation without a quantifier: the markings from which a sequence σ, fired k + 1 times for
//! some k, leads into a cube. Where eliminating k exactly would need a disjunction, we keep the case
//! that the solver's marking is in. That is a subset, so it is still a valid generalisation.

use num_integer::Integer;

use super::cube::Cube;
use crate::model::Effect;
use crate::prove::logic::literal::{Literal, Test, narrow};
use crate::prove::logic::predicate::{Predicate, displacement, guard};
use crate::prove::logic::{Result, Setback};

/// Fourier-Motzkin makes one literal for each pair of bounds on k. Past this many, we project.
const MAX_PAIRS: usize = 24;
/// How many values of k are tried against congruences, which repeat with a short period.
const MAX_PERIOD: i128 = 1 << 16;

/// `terms·m + slope·k >= bound`. Every number fits in 64 bits, so a product of two cannot overflow.
#[derive(Clone)]
struct Bound {
    terms: Vec<(usize, i128)>,
    slope: i128,
    bound: i128,
}

/// The literals, each with what one more round adds to its left-hand side: the guard of the last
/// round, and the target after it.
fn constraints(target: &Cube, effects: &[Effect]) -> Result<Vec<(Literal, i128, i128)>> {
    let guards = guard(effects).map(|literal| (literal, 0));
    let with_slope = |(literal, rounds_ahead): (Literal, i128)| {
        let slope = i128::from(narrow(literal.change(displacement(effects))?)?);
        Ok((literal, slope, rounds_ahead * slope))
    };
    guards
        .chain(target.literals().iter().map(|literal| (literal.clone(), 1)))
        .map(with_slope)
        .collect()
}

/// The fewest rounds, at least one, that lead from `marking` into `target`.
pub fn rounds(target: &Cube, effects: &[Effect], marking: &[i64]) -> Result<Option<u64>> {
    let mut lines = Vec::new();
    let mut least = 0;
    for (literal, slope, offset) in constraints(target, effects)? {
        let start = i128::from(narrow(literal.value(marking)? + offset)?);
        if let (Test::AtLeast(bound), 1..) = (literal.test, slope) {
            least = least.max(Integer::div_ceil(&(i128::from(bound) - start), &slope));
        }
        lines.push((literal.test, start, slope));
    }
    let least = i128::from(narrow(least)?);
    // At the least k, an inequality that fails is one that more rounds do not help.
    let mut period: i128 = 1;
    for &(test, start, slope) in &lines {
        match test {
            Test::AtLeast(_) if !test.accepts(start + slope * least) => return Ok(None),
            Test::AtLeast(_) => {}
            Test::Congruent { modulus, .. } => period = MAX_PERIOD.min(period.lcm(&modulus.into())),
        }
    }
    let found = (least..least + period)
        .find(|k| lines.iter().all(|(test, start, slope)| test.accepts(start + slope * k)));
    Ok(found.map(|k| k as u64 + 1))
}

/// A cube around `marking`, which reaches `target` with k = `known`.
pub fn preimage(
    target: &Cube,
    effects: &[Effect],
    marking: &[i64],
    known: i128,
) -> Result<Option<Cube>> {
    let constraints = constraints(target, effects)?;
    // With k = phase + period·k', no congruence depends on k'.
    let mut period = 1;
    for (literal, slope, _) in &constraints {
        if let Test::Congruent { modulus, .. } = literal.test {
            period =
                narrow((i128::from(modulus) / slope.gcd(&modulus.into())).lcm(&period))?.into();
        }
    }
    let phase = known % period;
    let mut conjuncts: Vec<_> = guard(effects).map(Predicate::Literal).collect();
    let (mut lower, mut upper) =
        (vec![Bound { terms: Vec::new(), slope: 1, bound: 0 }], Vec::new());
    for (literal, slope, offset) in constraints {
        let offset = offset + slope * phase;
        match literal.test {
            Test::AtLeast(bound) if slope != 0 => {
                let (slope, bound) =
                    (narrow(slope * period)?.into(), narrow(i128::from(bound) - offset)?.into());
                let side = if slope > 0 { &mut lower } else { &mut upper };
                side.push(Bound { terms: literal.wide_terms(1).collect(), slope, bound });
            }
            _ => conjuncts.push(literal.before(offset)?),
        }
    }
    conjuncts.extend(eliminate(&lower, &upper, marking)?);
    Ok(Cube::of(conjuncts))
}

fn eliminate(lower: &[Bound], upper: &[Bound], marking: &[i64]) -> Result<Vec<Predicate>> {
    if upper.is_empty() {
        return Ok(Vec::new());
    }
    let pairs = || lower.iter().flat_map(|low| upper.iter().map(move |high| (low, high)));
    let equality = pairs().find(|(low, high)| low.is_opposite_of(high)).map(|(low, _)| low);
    let is_exact = pairs().all(|(low, high)| low.slope == 1 || high.slope == -1);
    if equality.is_none() && is_exact && lower.len() * upper.len() <= MAX_PAIRS {
        return pairs().map(|(low, high)| high.with_k_from(low)).collect();
    }
    // Take for k the least value that it can have at the marking, and say that it is so.
    let mut greatest = None;
    for low in equality.map_or(lower, std::slice::from_ref) {
        let missing = low.bound
            - i128::from(narrow(crate::prove::logic::literal::dot(
                low.terms.iter().map(|&(place, factor)| (factor as i64, marking[place])),
            )?)?);
        let least = Integer::div_ceil(&missing, &low.slope);
        if greatest.as_ref().is_none_or(|(known, _)| least > *known) {
            let bound = narrow(low.bound + (least * low.slope - missing))?.into();
            greatest = Some((least, Bound { bound, ..low.clone() }));
        }
    }
    let (_, tight) = greatest.ok_or(Setback::Overflow)?;
    let is_whole = Literal::congruent(tight.terms.iter().copied(), tight.bound, tight.slope, true);
    lower.iter().chain(upper).map(|bound| bound.with_k_from(&tight)).chain([is_whole]).collect()
}

impl Bound {
    fn is_opposite_of(&self, other: &Self) -> bool {
        let opposite_terms = other.terms.iter().map(|&(place, factor)| (place, -factor));
        (self.slope, self.bound) == (-other.slope, -other.bound)
            && self.terms.iter().copied().eq(opposite_terms)
    }

    /// This bound, for the k that makes the lower bound `low` an equality.
    fn with_k_from(&self, low: &Self) -> Result<Predicate> {
        let own = self.terms.iter().map(|&(place, factor)| (place, factor * low.slope));
        let substituted = low.terms.iter().map(|&(place, factor)| (place, -factor * self.slope));
        Literal::at_least(own.chain(substituted), self.bound * low.slope - low.bound * self.slope)
    }
}
