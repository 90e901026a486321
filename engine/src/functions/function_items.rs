//! Functions about function items, and the generator of random numbers.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use super::context::{atomic, function_item};
use super::{CallContext, Function, integer, misrouted};
use crate::error::Result;
use crate::xdm::{
    Atomic, AtomicType, Body, Closure, Item, ItemType, Key, Map, Sequence, SequenceType, Signature,
};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    Ok(match function {
        Function::Arity => Sequence::one(integer(function_item(&args[0])?.arity())),
        Function::NameOfItem => {
            let name = function_item(&args[0])?.signature().name.clone();
            name.map(|it| Atomic::QName(it.into())).into()
        }
        // The compiler has added all functions that are in scope as a third argument.
        Function::LookUpByName if let Atomic::QName(name) = atomic(&args[0])? => {
            let arity = cx.integer(&args[1])?;
            let mut known = args[2].iter().filter_map(Item::as_function);
            let is_named =
                |it: &Signature| it.name.as_ref().is_some_and(|it| it.expands_like(name));
            known
                .find(|it| it.arity() as i64 == arity && is_named(it.signature()))
                .cloned()
                .into()
        }
        Function::RandomNumberGenerator => {
            let seed = match args.first().and_then(|it| it.first()) {
                Some(seed) => FxBuildHasher.hash_one(Key(seed.atomize())),
                None => FxBuildHasher.hash_one(cx.now),
            };
            random_generator(seed)?
        }
        _ => return Err(misrouted(function)),
    })
}

pub(crate) fn random_generator(seed: u64) -> Result<Sequence> {
    let mut random = Rng::with_seed(seed);
    let mut generator = Map::with_capacity(3);
    let entries = (AtomicType::String, SequenceType::one(ItemType::Any));
    let next = Signature::anonymous(
        Vec::new(),
        SequenceType::one(ItemType::Map(Some(entries.into()))),
    );
    let permute = Signature::anonymous(vec![SequenceType::ANY], SequenceType::ANY);
    for (name, value) in [
        ("number", Atomic::Double(random.f64()).into()),
        (
            "next",
            Closure::item(next.into(), Body::NextRandom(random.u64(..)))?,
        ),
        (
            "permute",
            Closure::item(permute.into(), Body::Permute(random.u64(..)))?,
        ),
    ] {
        generator.insert(Atomic::string(name), Sequence::one(value));
    }
    generator.into_item().map(Sequence::one)
}

pub(crate) fn permuted(items: Sequence, seed: u64) -> Sequence {
    let mut items = items.into_vec();
    Rng::with_seed(seed).shuffle(&mut items);
    items.into()
}
