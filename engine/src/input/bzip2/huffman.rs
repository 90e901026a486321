//! One of the prefix codes of a block.

use super::bits::BitReader;

const LONGEST: u32 = 20;
/// A code of up to so many bits is found with one look-up.
const SHORT: u32 = 10;

#[derive(Clone, Copy, Default)]
struct Code {
    symbol: u16,
    /// 0 if no short code starts so.
    length: u8,
}

pub(super) struct PrefixCode {
    short: [Code; 1 << SHORT],
    /// The others in order, each with its bits at the top of [`LONGEST`].
    long: Vec<(u32, Code)>,
}

impl PrefixCode {
    /// Reads the length for each symbol. `None` unless they make a complete code.
    pub(super) fn read(bits: &mut BitReader<'_>, symbols: u16) -> Option<PrefixCode> {
        let mut length = bits.take(5) as u8;
        let mut codes = Vec::with_capacity(symbols.into());
        for symbol in 0..symbols {
            loop {
                if !(1..=LONGEST).contains(&length.into()) {
                    return None;
                } else if !bits.take_flag() {
                    break;
                }
                length = if bits.take_flag() {
                    length - 1
                } else {
                    length + 1
                };
            }
            codes.push(Code { symbol, length });
        }
        codes.sort_by_key(|code| code.length);
        let mut short = [Code::default(); 1 << SHORT];
        let mut long = Vec::new();
        let mut next = 0;
        for code in codes {
            let start = next;
            next += 1 << (LONGEST - u32::from(code.length));
            if u32::from(code.length) <= SHORT {
                let [from, to] = [start, next].map(|it| (it >> (LONGEST - SHORT)) as usize);
                short.get_mut(from..to)?.fill(code);
            } else {
                long.push((start, code));
            }
        }
        (next == 1 << LONGEST).then_some(PrefixCode { short, long })
    }

    #[inline(always)]
    pub(super) fn decode(&self, bits: &mut BitReader<'_>) -> u16 {
        let ahead = bits.peek(LONGEST);
        let mut code = self.short[(ahead >> (LONGEST - SHORT)) as usize];
        if code.length == 0 {
            code = self.long[self.long.partition_point(|&(start, _)| start <= ahead) - 1].1;
        }
        bits.at += usize::from(code.length);
        code.symbol
    }
}
