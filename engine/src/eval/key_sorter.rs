//! An external sort by the keys of `order by`.

use std::cmp::Ordering;
use std::sync::Arc;

use smallvec::SmallVec;

use super::order::{compare_keys, rank};
use crate::error::{Error, Result};
use crate::memory::{RowOrder, Share, Sorter, ThreadCount};
use crate::plan::algebra::{CompareOp, OrderKey};
use crate::xdm::codec::read_array;
use crate::xdm::{Atomic, order, promote_all};

/// So many more rows than are wanted gather before the rest are dropped.
const SURPLUS: usize = if cfg!(test) { 1 } else { 256 };
/// With more combinations of promotions still possible than this, no rows are dropped.
const MAX_ORDERS: usize = 27;

pub(crate) type SortKeys = SmallVec<[Option<Atomic>; 1]>;

/// The type that a key's numbers are compared in: the widest of any row, so it can still change
/// while rows come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Promotion {
    None,
    Float,
    Double,
}

impl Promotion {
    fn narrowed(self, number: f64) -> f64 {
        match self {
            Promotion::Float => f64::from(number as f32),
            _ => number,
        }
    }
}

#[derive(Clone)]
struct KeyOrder {
    keys: Arc<[OrderKey]>,
    promotions: Vec<Promotion>,
}

impl RowOrder for KeyOrder {
    type Key = SortKeys;

    #[inline]
    fn compare(&self, left: &SortKeys, right: &SortKeys) -> Ordering {
        for (column, key) in self.keys.iter().enumerate() {
            let [left, right] = [left[column].as_ref(), right[column].as_ref()];
            let order = match self.promotions[column] {
                Promotion::None => compare_keys(key, left, right),
                promotion => {
                    let promoted = |value: Option<&Atomic>| {
                        Some(Atomic::Double(promotion.narrowed(value?.as_double()?)))
                    };
                    compare_keys(key, promoted(left).as_ref(), promoted(right).as_ref())
                }
            };
            if order.is_ne() {
                return order;
            }
        }
        Ordering::Equal
    }

    fn prefix(&self, keys: &SortKeys) -> u128 {
        let Some(key) = self.keys.first() else {
            return 0;
        };
        let value = keys[0].as_ref();
        let rank = u128::from(rank(key, value));
        let start = value.map_or(0, |value| start_of(value, self.promotions[0]));
        let ascending = rank << 126 | start >> 2;
        if key.descending {
            !ascending
        } else {
            ascending
        }
    }

    fn encode(&self, keys: &SortKeys, out: &mut Vec<u8>) {
        for key in keys {
            out.push(u8::from(key.is_some()));
            key.iter().for_each(|value| value.encode(out));
        }
    }

    fn decode(&self, input: &mut &[u8]) -> SortKeys {
        self.keys
            .iter()
            .map(|_| (read_array(input) == [1]).then(|| Atomic::decode(input)))
            .collect()
    }

    fn heap_bytes(&self, keys: &SortKeys) -> usize {
        const ALLOCATION: usize = 32;
        let own = if keys.spilled() {
            ALLOCATION + size_of_val(&**keys)
        } else {
            0
        };
        own + keys
            .iter()
            .flatten()
            .map(|value| ALLOCATION + value.heap_bytes())
            .sum::<usize>()
    }
}

/// The first bits of a value, in the order of the values that it can be compared with.
fn start_of(value: &Atomic, promotion: Promotion) -> u128 {
    if let Some(text) = value.as_str() {
        let mut bytes = [0; 16];
        let length = text.len().min(bytes.len());
        bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
        return u128::from_be_bytes(bytes);
    }
    let number = match (promotion, value) {
        (Promotion::None, Atomic::Decimal(number)) => number.floor().mantissa(),
        (Promotion::None, _) => value.as_integer().unwrap_or(0).into(),
        _ => {
            let number = value.as_double().filter(|it| !it.is_nan());
            // Adding zero makes the two zeros one.
            let bits = (promotion.narrowed(number.unwrap_or(0.0)) + 0.0).to_bits() as i64;
            (if bits < 0 { bits ^ i64::MAX } else { bits }).into()
        }
    };
    (number << 2) as u128 ^ 1 << 127
}

pub(crate) struct KeySorter {
    sorter: Sorter<KeyOrder>,
    /// For each key, its first value, with which all others must have an order.
    firsts: Vec<Option<Atomic>>,
    /// The error of the first key that has one, with the number of that key.
    failure: Option<(usize, Error)>,
    /// How many rows were left when some were last dropped.
    rows_kept: usize,
}

impl KeySorter {
    pub(crate) fn new(keys: &[OrderKey], memory: Share) -> KeySorter {
        let order = KeyOrder {
            keys: keys.into(),
            promotions: vec![Promotion::None; keys.len()],
        };
        KeySorter {
            sorter: Sorter::new(order, memory),
            firsts: vec![None; keys.len()],
            failure: None,
            rows_kept: 0,
        }
    }

    pub(crate) fn use_threads(&mut self, threads: ThreadCount) {
        self.sorter.threads = threads;
    }

    /// The keys of one row, each of which is a flag and, if that is 1, an encoded value.
    pub(crate) fn decode(&self, mut keys: &[u8]) -> SortKeys {
        self.sorter.order().decode(&mut keys)
    }

    /// Without a payload the keys are only checked.
    pub(crate) fn add(&mut self, keys: SortKeys, payload: Option<&[u8]>) -> Result<()> {
        for (column, value) in keys.iter().enumerate() {
            value
                .iter()
                .try_for_each(|value| self.note_type(column, value))?;
        }
        match payload {
            Some(payload) if self.failure.is_none() => self.sorter.push(keys, payload),
            _ => Ok(()),
        }
    }

    /// Only the first so many rows will be read.
    pub(crate) fn limit(&mut self, wanted: usize) {
        let enough = wanted
            .max(self.rows_kept)
            .saturating_mul(2)
            .saturating_add(SURPLUS);
        if self.sorter.rows().len() > enough {
            self.keep_first(wanted);
        }
    }

    fn note_type(&mut self, column: usize, value: &Atomic) -> Result<()> {
        let first = self.firsts[column].get_or_insert_with(|| value.clone());
        if order(CompareOp::Lt, first.scalar(), value.scalar()).is_none()
            && self
                .failure
                .as_ref()
                .is_none_or(|(earlier, _)| column < *earlier)
            && let Err(error) = promote_all(&mut [&mut first.clone(), &mut value.clone()])
        {
            self.failure = Some((
                column,
                error.in_query(self.sorter.order().keys[column].key.span.clone()),
            ));
        }
        let promotion = match value {
            Atomic::Double(_) => Promotion::Double,
            Atomic::Float(_) => Promotion::Float,
            _ => Promotion::None,
        };
        if self.failure.is_some() || promotion <= self.sorter.order().promotions[column] {
            return Ok(());
        }
        let mut order = self.sorter.order().clone();
        order.promotions[column] = promotion;
        self.sorter.set_order(order)
    }

    /// The orders that the rows can still come to have.
    fn possible_orders(&self) -> Option<Vec<KeyOrder>> {
        let mut orders = vec![self.sorter.order().clone()];
        let is_numeric =
            |&column: &usize| self.firsts[column].as_ref().is_some_and(Atomic::is_numeric);
        for column in (0..self.firsts.len()).filter(is_numeric) {
            let known = orders.clone();
            for wider in [Promotion::Float, Promotion::Double] {
                for mut order in known
                    .iter()
                    .filter(|it| it.promotions[column] < wider)
                    .cloned()
                {
                    order.promotions[column] = wider;
                    orders.push(order);
                }
            }
            if orders.len() > MAX_ORDERS {
                return None;
            }
        }
        Some(orders)
    }

    /// Drops the rows in memory that are not among the first `wanted` in any possible order.
    fn keep_first(&mut self, wanted: usize) {
        let rows = self.sorter.rows();
        let orders = self.possible_orders();
        let mut is_kept = vec![orders.is_none(); rows.len()];
        let mut indices: Vec<_> = (0..rows.len()).collect();
        for order in orders.iter().flatten() {
            indices.select_nth_unstable_by(wanted, |&a, &b| rows[a].compare(&rows[b], order));
            indices[..wanted]
                .iter()
                .for_each(|&index| is_kept[index] = true);
        }
        self.sorter.retain(&is_kept);
        self.rows_kept = self.sorter.rows().len();
    }

    /// Fails if some key has values that cannot be ordered with one another.
    pub(crate) fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Visits the payloads in order, for as long as `each` says so.
    pub(crate) fn for_each(&mut self, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<()> {
        self.sorter.for_each(&mut |_, payload| each(payload))
    }

    pub(crate) fn bytes(&self) -> usize {
        self.sorter.bytes()
    }

    pub(crate) fn spilled(&self) -> u64 {
        self.sorter.spilled()
    }
}
