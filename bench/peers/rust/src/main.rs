//! Does the work of cache_bench.c with a Rust cache, and prints the counts as JSON.
//!
//!     peer_bench IDS quick_cache CAPACITY_ITEMS VALUE_BYTES THREADS
//!     peer_bench IDS segcache HEAP_MIB VALUE_BYTES THREADS
//!
//! IDS holds 32-bit object numbers, in the machine's byte order.

use std::error::Error;
use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use segcache::{Policy, Segcache, Value};

const KEY_BYTES: usize = 20;
const USAGE: &str = "usage: peer_bench IDS quick_cache|segcache CAPACITY VALUE_BYTES THREADS";

type Outcome<T> = Result<T, Box<dyn Error>>;

trait Peer: Sync {
    /// Copies the value into `copy`, as mlc_cache_get does. Returns false on a miss.
    fn read(&self, key: &[u8], copy: &mut [u8]) -> bool;
    fn write(&self, key: &[u8], value: &[u8]);
    fn count_items(&self, largest_id: u32) -> usize;
}

/// A get clones the value, so the manual advises an Arc. Neither type fixes a length, because
/// the other caches take byte strings of any length too.
type QuickCache = quick_cache::sync::Cache<Box<[u8]>, Arc<[u8]>>;

impl Peer for QuickCache {
    fn read(&self, key: &[u8], copy: &mut [u8]) -> bool {
        let Some(value) = self.get(key) else {
            return false;
        };
        copy.copy_from_slice(&value);
        true
    }

    fn write(&self, key: &[u8], value: &[u8]) {
        self.insert(key.into(), value.into());
    }

    fn count_items(&self, _largest_id: u32) -> usize {
        self.len()
    }
}

/// This release is thread-safe, so the threads share one cache with no mutex around it.
impl Peer for Segcache {
    fn read(&self, key: &[u8], copy: &mut [u8]) -> bool {
        let Some(item) = self.get(key) else {
            return false;
        };
        let Value::Bytes(value) = item.value() else {
            unreachable!("only bytes are stored");
        };
        copy.copy_from_slice(value);
        true
    }

    /// A refused insert shows as a later miss, as it does in cache_bench.c.
    fn write(&self, key: &[u8], value: &[u8]) {
        let _ = self.insert(key, value, None, Duration::ZERO);
    }

    /// Only its debug build can count items, so this asks for every key.
    fn count_items(&self, largest_id: u32) -> usize {
        (0..=largest_id)
            .filter(|&id| self.get_no_freq_incr(&key_of(id)).is_some())
            .count()
    }
}

/// Two defaults would handicap it. Eviction is random, so this takes the merge eviction of its
/// paper and manual. The table never grows, so this takes the smallest with a tenth to spare.
fn make_segcache(heap_mib: usize, value_bytes: usize) -> Outcome<Segcache> {
    const HEADER_BYTES: usize = 6;
    let heap_bytes = heap_mib << 20;
    let items = heap_bytes / (HEADER_BYTES + KEY_BYTES + value_bytes).next_multiple_of(8);
    let slots = (items + items / 10).next_power_of_two();
    let merge = Policy::Merge {
        max: 8,
        merge: 4,
        compact: 2,
    };
    Ok(Segcache::builder()
        .heap_size(heap_bytes)
        .hash_power(slots.ilog2().try_into()?)
        .eviction(merge)
        .build()?)
}

fn key_of(id: u32) -> [u8; KEY_BYTES] {
    let mut key = *b"profile:account:....";
    key[KEY_BYTES - 4..].copy_from_slice(&id.to_ne_bytes());
    key
}

fn read_ids(path: &str) -> Outcome<Vec<u32>> {
    let bytes = fs::read(path)?;
    let (words, _) = bytes.as_chunks();
    Ok(words.iter().copied().map(u32::from_ne_bytes).collect())
}

fn resident_bytes() -> Outcome<u64> {
    let text = fs::read_to_string("/proc/self/smaps_rollup")?;
    let mut words = text.split_whitespace().skip_while(|&word| word != "Rss:");
    Ok(words.nth(1).ok_or("no resident size")?.parse::<u64>()? * 1024)
}

/// Returns the number of misses.
fn replay(cache: &impl Peer, ids: &[u32], value: &[u8]) -> usize {
    let mut copy = vec![0; value.len()];
    let mut misses = 0;
    for &id in ids {
        let key = key_of(id);
        // Nothing reads the copy, so the compiler could otherwise leave it out.
        if !cache.read(&key, black_box(&mut copy)) {
            cache.write(&key, value);
            misses += 1;
        }
    }
    misses
}

fn run<P: Peer>(
    make: impl FnOnce() -> Outcome<P>,
    ids: &[u32],
    value: &[u8],
    threads: usize,
) -> Outcome<()> {
    let before_bytes = resident_bytes()?;
    let cache = &make()?;
    let each = ids.len() / threads;
    let start = Instant::now();
    let misses: usize = thread::scope(|scope| {
        let workers: Vec<_> = (0..threads)
            .map(|i| scope.spawn(move || replay(cache, &ids[i * each..][..each], value)))
            .collect();
        workers.into_iter().map(|w| w.join().unwrap()).sum()
    });
    let seconds = start.elapsed().as_secs_f64();
    let grown_bytes = resident_bytes()?.saturating_sub(before_bytes);
    let items = cache.count_items(ids.iter().copied().max().unwrap_or(0));
    println!(
        "{{\"requests\": {}, \"misses\": {misses}, \"memory_items\": {items}, \
         \"resident_bytes\": {grown_bytes}, \"seconds\": {seconds}}}",
        each * threads
    );
    Ok(())
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = env::args().collect();
    let [_, path, name, capacity, value_bytes, threads] = &arguments[..] else {
        return Err(USAGE.into());
    };
    let (capacity, threads) = (capacity.parse()?, threads.parse()?);
    let (ids, value) = (read_ids(path)?, vec![0; value_bytes.parse()?]);
    match (name.as_str(), threads) {
        ("quick_cache", 1..) => run(|| Ok(QuickCache::new(capacity)), &ids, &value, threads),
        ("segcache", 1..) => run(
            || make_segcache(capacity, value.len()),
            &ids,
            &value,
            threads,
        ),
        _ => Err(USAGE.into()),
    }
}
