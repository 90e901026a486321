//! A few byte-wise vector operations, once per instruction set, and the choice among them.
//!
//! A [`Kernel`] value is proof that the processor has its instructions, so its methods are safe. A
//! loop is written once as a [`Job`], generic over the kernel, and [`Level::run`] compiles it
//! inside a function with the right target features. Whatever a job calls with the kernel must be
//! `#[inline(always)]`, or it would fall outside that function.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod blocks;
mod double;
mod find;
mod kernel;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod sse2;
mod utf8;
mod vector_set;

use std::sync::OnceLock;

pub(super) use blocks::{BLOCK_LEN, Block, Blocks};
use double::Double;
pub(crate) use find::{Hits, Lanes, any_in, find, widened};
pub(super) use kernel::Job;
pub(super) use kernel::Kernel;
pub(super) use utf8::{Utf8Buffers, Utf8Walk};
pub(super) use vector_set::VectorSet;

/// The width of a job's narrow kernel.
pub(super) const NARROW: usize = 32;
/// That of its wide kernel.
pub(super) const WIDE: usize = 64;

// The kernel of 16 bytes that needs no test of the processor.
cfg_select! {
    target_arch = "x86_64" => {
        type Baseline = sse2::Sse2;
        const BASELINE: Baseline = sse2::Sse2;
    }
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little") => {
        type Baseline = neon::Neon;
        const BASELINE: Baseline = neon::Neon;
    }
    _ => {
        type Baseline = Double<portable::Portable>;
        const BASELINE: Baseline = Double(portable::Portable);
    }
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
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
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
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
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
            named
                .or_else(|| Self::available().last())
                .map_or(Level::Portable, |(_, level)| level)
        })
    }

    /// For a job that streams through its bytes.
    #[inline]
    pub fn run_wide<J: Job>(self, job: J) -> J::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(kernel) => kernel.run(job),
            _ => self.run(job),
        }
    }

    /// For a job that waits for each result. AVX2 gives it sooner than AVX-512 does.
    #[inline]
    pub fn run<J: Job>(self, job: J) -> J::Output {
        match self {
            Level::Portable => run_baseline(job, Double(Double(portable::Portable))),
            #[cfg(target_arch = "x86_64")]
            Level::Sse2 => run_baseline(job, Double(sse2::Sse2)),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(kernel) => kernel.run(job),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(kernel) => kernel.0.run(job),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Level::Neon => run_baseline(job, Double(neon::Neon)),
        }
    }
}

/// Tells the compiler that a branch is rarely taken.
#[cold]
#[inline(always)]
pub(super) fn rarely() {}

/// Keeps the loops of the kernels that need no extra target features out of their caller.
#[inline(never)]
fn run_baseline<J: Job, K: Kernel>(job: J, kernel: K) -> J::Output {
    job.run(kernel, Double(kernel))
}
