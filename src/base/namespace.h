/* The namespace of a key: the part that names a kind of data, and not one item of it.
 *
 *     user:1834                  user:
 *     sess_9f86d081884c          sess_
 *     app:v2:feed:77             app:v2:feed:
 *     user:1834:cart             user:*:cart
 *     user1834                   user
 *     9f86d081884c               none
 *
 * Punctuation cuts a key into fields. A field is a word if it is letters and then at most two
 * digits, and any other is taken for an id. The namespace is the words before the first id, and a
 * word that ends the key after it. A key's last field is its id if it has no other.
 *
 * This looks at one key alone, so it needs no memory and gives the same answer everywhere. It can
 * take an id for a word, as in user:alice:cart. So a namespace also has a family, which is its
 * first word, and whoever finds a namespace to be rare can fall back on that. */
#ifndef MLC_BASE_NAMESPACE_H
#define MLC_BASE_NAMESPACE_H

#include "base/text.h"

enum { MLC_NAMESPACE_TEXT_BYTES = 72 }; /* with the terminator */
enum { MLC_NAMESPACE_MAX_PREFIX_BYTES = 48 };

/* These point into the key. All are empty if it has no namespace. */
typedef struct mlc_namespace {
    mlc_text family; /* the start of `prefix` */
    mlc_text prefix;
    mlc_text suffix; /* with the delimiter before it */
} mlc_namespace;

/* A hash of the family in the upper half, and of all the rest in the lower. The lower half is 0 if
 * there is no more than the family. */
typedef uint32_t mlc_namespace_id;

#define MLC_NO_NAMESPACE ((mlc_namespace_id)0)

mlc_namespace mlc_namespace_of_key(mlc_text key);
mlc_namespace_id mlc_namespace_hash(mlc_namespace parts, uint64_t seed);

/* A recent key's prefix, which the next key is likely to share. All zero is none. */
typedef struct mlc_namespace_memo {
    mlc_namespace_id id;
    uint8_t family_bytes, prefix_bytes;
    char prefix[MLC_NAMESPACE_MAX_PREFIX_BYTES];
} mlc_namespace_memo;

/* Gives what the two calls above would, and often sooner. A memo is for one seed. */
mlc_namespace_id mlc_namespace_recall(mlc_namespace_memo *memo, mlc_text key, uint64_t seed);

/* Writes it as the table above does. The text is printable ASCII without blanks. */
void mlc_namespace_spell(mlc_namespace parts, char text[MLC_NAMESPACE_TEXT_BYTES]);

static inline mlc_namespace mlc_namespace_family(mlc_namespace parts) {
    return (mlc_namespace){.family = parts.family, .prefix = parts.family};
}

/* The id that mlc_namespace_family would have. */
static inline mlc_namespace_id mlc_namespace_family_id(mlc_namespace_id id) {
    return id & 0xffff0000;
}

#endif
