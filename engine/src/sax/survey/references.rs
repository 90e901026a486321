//! Recognises the commonest references, a vector at a time.

use crate::sax::simd::{Block, Kernel};

/// What follows the `&` of the commonest references. The first three bytes of each give another
/// index: their exclusive or.
const COMMON: [&[u8]; 11] = [
    b"lt;", b"gt;", b"amp;", b"quot;", b"apos;", b"#xA;", b"#xD;", b"#10;", b"#13;", b"#34;",
    b"#39;",
];

/// For each of the first four bytes, what it must be at each index. No ASCII byte matches 0xFF.
const EXPECTED: [[u8; 16]; 4] = {
    let mut tables = [[0xFF; 16]; 4];
    let mut at = 0;
    while at < COMMON.len() * 4 {
        let (reference, place) = (COMMON[at / 4], at % 4);
        let index = (reference[0] ^ reference[1] ^ reference[2]) as usize % 16;
        assert!(tables[place][index] == 0xFF);
        if place < reference.len() {
            tables[place][index] = reference[place];
        }
        at += 1;
    }
    tables
};

/// The lanes that one of [`COMMON`] follows. `None` if the kernel cannot tell.
#[inline(always)]
pub(super) fn common_references<K: Kernel>(k: K, block: &Block) -> Option<K::Flags> {
    let first = k.load(block, 1);
    let second = k.load(block, 2);
    let third = k.load(block, 3);
    let fourth = k.load(block, 4);
    let index = k.differ(first, k.differ(second, third));
    let head = k.merge(
        k.differ(first, k.look_up(&EXPECTED[0], index)?),
        k.merge(
            k.differ(second, k.look_up(&EXPECTED[1], index)?),
            k.differ(third, k.look_up(&EXPECTED[2], index)?),
        ),
    );
    let longer = k.and(
        k.same(fourth, k.look_up(&EXPECTED[3], index)?),
        k.or(k.equal(fourth, b';'), k.has(block, 5, b";")),
    );
    Some(k.and(k.equal(head, 0), k.or(k.equal(third, b';'), longer)))
}
