"""A little key-value traffic, with every cause of a miss worked out by hand."""

# Each value takes 100 bytes, and a request of size 0 missed in the recording. The notes are for LRU
# with room for two. With room for three or more, the two requests for evicted keys hit.
LINES = [
    "0,user:1,0,get,",  # never stored
    "0,user:1,100,set,0",  # a fill
    "1,job:1,100,set,10",  # a blind write
    "2,job:2,100,set,10",  # a blind write, which evicts user:1
    "3,user:1,100,get,",  # evicted; the replay fills it, which evicts job:1
    "4,job:1,100,get,",  # evicted; nobody fills a job's result
    "5,user:1,0,delete,",
    "6,user:1,0,get,",  # deleted
    "7,rate:1,0,incr,",  # never stored
    "7,rate:1,100,add,2",  # a fill
    "8,rate:1,100,incr,",  # the only hit
    "9,rate:1,0,incr,",  # expired
    "20,job:2,0,touch,10",  # expired
    "21,log:1,100,set,0",  # a blind write that is never requested
]
TRACE = "\n".join(["time,key,size,op,ttl", *LINES, ""])
CAUSES = ("never_stored_misses", "evicted_misses", "expired_misses", "deleted_misses")


def causes(counts):
    return [counts[cause] for cause in CAUSES]
