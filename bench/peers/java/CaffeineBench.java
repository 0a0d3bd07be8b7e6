import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.lang.management.ManagementFactory;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Locale;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/**
 * Does the work of cache_bench.c with Caffeine, and prints the counts as JSON.
 *
 * <pre>CaffeineBench IDS CAPACITY_ITEMS VALUE_BYTES THREADS</pre>
 *
 * IDS holds 32-bit object numbers, in the machine's byte order.
 */
public final class CaffeineBench {
    private static final int KEY_BYTES = 20;
    private static final int WARM_UP_REQUESTS = 3_000_000;
    private static final VarHandle WORDS =
        MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.nativeOrder());

    /**
     * Arrays compare by identity, so a key needs a wrapper, and Caffeine takes its hash from that.
     * Arrays.hashCode would give six million of these keys only a quarter of a million hashes,
     * which would spoil both the table and the frequency sketch.
     */
    private record Key(byte[] bytes) {
        @Override
        public int hashCode() {
            long hash = 0;
            for (int offset = 0; offset < KEY_BYTES; offset += Integer.BYTES)
                hash = (hash + (int) WORDS.get(bytes, offset)) * 0x9E3779B97F4A7C15L;
            return (int) (hash >>> 32);
        }

        @Override
        public boolean equals(Object other) {
            return other instanceof Key key && Arrays.equals(bytes, key.bytes);
        }
    }

    /** Returns the number of misses. Lookups reuse one key, so that a hit allocates nothing. */
    private static long replay(Cache<Key, byte[]> cache, int[] ids, int from, int count,
                               int valueBytes) {
        byte[] key = "profile:account:....".getBytes(StandardCharsets.US_ASCII);
        byte[] value = new byte[valueBytes], copy = new byte[valueBytes];
        Key borrowed = new Key(key);
        long misses = 0;
        for (int i = from; i < from + count; i++) {
            WORDS.set(key, KEY_BYTES - Integer.BYTES, ids[i]);
            byte[] found = cache.getIfPresent(borrowed);
            if (found != null) {
                System.arraycopy(found, 0, copy, 0, found.length);
            } else {
                cache.put(new Key(key.clone()), value.clone());
                misses++;
            }
        }
        Reference.reachabilityFence(copy);
        return misses;
    }

    private static long replayOnThreads(Cache<Key, byte[]> cache, int[] ids, int valueBytes,
                                        int threads, int each)
        throws InterruptedException, ExecutionException {
        var workers = new ArrayList<FutureTask<Long>>();
        for (int i = 0; i < threads; i++) {
            int from = i * each;
            workers.add(new FutureTask<>(() -> replay(cache, ids, from, each, valueBytes)));
            new Thread(workers.get(i)).start();
        }
        long misses = 0;
        for (var worker : workers)
            misses += worker.get();
        return misses;
    }

    /** Has the compiler see hits, misses and evictions, in a cache that is then thrown away. */
    private static void warmUp(int[] ids, long capacityItems, int valueBytes, int threads)
        throws InterruptedException, ExecutionException {
        Cache<Key, byte[]> cache = Caffeine.newBuilder().maximumSize(capacityItems).build();
        int each = Math.min(WARM_UP_REQUESTS, ids.length) / threads;
        replayOnThreads(cache, ids, valueBytes, threads, each);
        cache.invalidateAll();
        cache.cleanUp();
    }

    /**
     * A JVM's resident size follows its heap settings and not the cache, so this stands in for it.
     * It favours Caffeine, which is not charged for the room that the collector needs.
     */
    private static long liveHeapBytes() {
        System.gc();
        return ManagementFactory.getMemoryPoolMXBeans()
            .stream()
            .map(pool -> pool.getCollectionUsage())
            .mapToLong(usage -> usage == null ? 0 : usage.getUsed())
            .sum();
    }

    private static int[] readIds(String path) throws IOException {
        var bytes = ByteBuffer.wrap(Files.readAllBytes(Path.of(path)));
        int[] ids = new int[bytes.remaining() / Integer.BYTES];
        bytes.order(ByteOrder.nativeOrder()).asIntBuffer().get(ids);
        return ids;
    }

    public static void main(String[] arguments) throws Exception {
        if (arguments.length != 4) {
            System.err.println("usage: CaffeineBench IDS CAPACITY_ITEMS VALUE_BYTES THREADS");
            System.exit(2);
        }
        int[] ids = readIds(arguments[0]);
        long capacityItems = Long.parseLong(arguments[1]);
        int valueBytes = Integer.parseInt(arguments[2]), threads = Integer.parseInt(arguments[3]);
        int each = ids.length / threads;
        warmUp(ids, capacityItems, valueBytes, threads);

        long beforeBytes = liveHeapBytes();
        Cache<Key, byte[]> cache = Caffeine.newBuilder().maximumSize(capacityItems).build();
        long startNanoseconds = System.nanoTime();
        long misses = replayOnThreads(cache, ids, valueBytes, threads, each);
        double seconds = (System.nanoTime() - startNanoseconds) / 1e9;
        cache.cleanUp();
        long grownBytes = liveHeapBytes() - beforeBytes;
        // The first measure included the trace, so the second must too.
        Reference.reachabilityFence(ids);
        System.out.printf(Locale.ROOT,
                          "{\"requests\": %d, \"misses\": %d, \"memory_items\": %d, "
                              + "\"resident_bytes\": %d, \"seconds\": %f}%n",
                          each * threads, misses, cache.estimatedSize(), grownBytes, seconds);
    }
}
