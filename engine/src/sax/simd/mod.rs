//! A few byte-wise vector operations, once per instruction set, and the choice among them.
//!
//! A [`Kernel`] value is proof that the processor has its instructions, so its methods are safe. A loop is written
//! once as a [`Job`], generic over the kernel, and [`Level::run`] compiles it inside a function with the right target
//! features. Whatever a job calls with the kernel must be `#[inline(always)]`, or it would fall outside that function.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod sse2;

use std::sync::OnceLock;

/// The widest vector, and room to look a few bytes past it.
pub(super) const WINDOW: usize = 72;

pub(super) type Window = [u8; WINDOW];

#[inline(always)]
pub(super) fn window(bytes: &[u8], at: usize) -> Option<&Window> {
    bytes.get(at..at.wrapping_add(WINDOW))?.try_into().ok()
}

pub(super) trait Kernel: Copy {
    /// Bytes in a vector.
    const WIDTH: usize;
    type Bytes: Copy;
    /// A yes or no for each byte.
    type Flags: Copy;

    /// The vector that starts `offset` bytes into the window.
    fn load(self, window: &Window, offset: usize) -> Self::Bytes;
    fn equal(self, bytes: Self::Bytes, value: u8) -> Self::Flags;
    fn at_most(self, bytes: Self::Bytes, value: u8) -> Self::Flags;
    /// Each byte with these bits set.
    fn with_bits(self, bytes: Self::Bytes, bits: u8) -> Self::Bytes;
    fn or(self, a: Self::Flags, b: Self::Flags) -> Self::Flags;
    fn and(self, a: Self::Flags, b: Self::Flags) -> Self::Flags;
    /// `a` and not `b`.
    fn unless(self, a: Self::Flags, b: Self::Flags) -> Self::Flags;
    /// A bit per byte, the first byte lowest.
    fn mask(self, flags: Self::Flags) -> u64;
}

pub(super) trait Job {
    type Output;
    fn run<K: Kernel>(self, kernel: K) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(super) enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Sse2,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon,
}

impl Level {
    /// The levels that can run here, with their names, slowest first.
    pub fn available() -> impl Iterator<Item = (&'static str, Level)> {
        [
            ("portable", Some(Level::Portable)),
            #[cfg(target_arch = "x86_64")]
            ("sse2", Some(Level::Sse2)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", avx2::Avx2::detect().map(Level::Avx2)),
            #[cfg(target_arch = "x86_64")]
            ("avx512", avx512::Avx512::detect().map(Level::Avx512)),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            ("neon", Some(Level::Neon)),
        ]
        .into_iter()
        .filter_map(|(name, level)| Some((name, level?)))
    }

    /// The level that `TWIGREP_SIMD` names if it can run here, else the fastest.
    pub fn chosen() -> Level {
        static CHOSEN: OnceLock<Level> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var("TWIGREP_SIMD").unwrap_or_default();
            let named = Self::available().find(|(name, _)| *name == wanted);
            named.or_else(|| Self::available().last()).map_or(Level::Portable, |(_, level)| level)
        })
    }

    #[inline]
    pub fn run<J: Job>(self, job: J) -> J::Output {
        match self {
            Level::Portable => run_baseline(job, portable::Portable),
            #[cfg(target_arch = "x86_64")]
            Level::Sse2 => run_baseline(job, sse2::Sse2),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(kernel) => kernel.run(job),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(kernel) => kernel.run(job),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Level::Neon => run_baseline(job, neon::Neon),
        }
    }
}

/// Keeps the loops of the kernels that need no extra target features out of their caller.
#[inline(never)]
fn run_baseline<J: Job, K: Kernel>(job: J, kernel: K) -> J::Output {
    job.run(kernel)
}
