/* A class is the objects that were written alike: the same kind of write, the same namespace, and
 * about the same TTL and size. Applications use each class for one purpose, so a class says much
 * about an object that has no history yet. With opaque keys the other three still tell classes
 * apart. This takes up similarCache's idea of scoring an object by its controller.
 *
 * The gate learns two things about a class:
 *
 *   - factors of its own, by which its objects' hazards are multiplied;
 *   - its grace, which is how long a fresh object is kept whatever the prices are. An object is
 *     fresh from its write until its first use. The grace starts as long as FIFO would keep the
 *     object, and shortens only as labels show that no one comes for it.
 *
 * The table is small and fixed, so only the busier classes have a row. A write that finds none for
 * its namespace tries that of its family, then that of no namespace, and last the common row for
 * its kind. */
#ifndef MLC_GATE_ADAPTIVE_CLASSES_H
#define MLC_GATE_ADAPTIVE_CLASSES_H

#include "base/busiest.h"
#include "base/namespace.h"
#include "gate/adaptive/hazard.h"
#include "gate/adaptive/subject.h"

typedef enum mlc_write_kind {
    MLC_WRITE_FILL,   /* of a key that has just missed */
    MLC_WRITE_BLIND,  /* of an absent key that no one has asked for */
    MLC_WRITE_UPDATE, /* of a resident */
    MLC_WRITE_KINDS,
} mlc_write_kind;

/* What a write says about itself, beside its size and TTL. */
typedef struct mlc_write {
    mlc_write_kind kind;
    mlc_namespace_id namespace_id;
} mlc_write;

/* A grace is kept or lost one window of ages at a time. */
enum { MLC_GRACE_WINDOWS = 3 };

/* How often a class's fresh objects have had their first use in one window. */
typedef struct mlc_first_uses {
    float share;
    uint32_t labels; /* up to a limit, so that `share` goes on following the traffic */
} mlc_first_uses;

typedef struct mlc_class {
    /* For objects that have been used, and for fresh ones. */
    mlc_evidence evidence[2];
    mlc_per_band factors[2];
    float reuse; /* the factor of all ages together for used objects, up to 1 */
    mlc_first_uses first_uses[MLC_GRACE_WINDOWS];
    uint32_t grace_ticks;
    mlc_write_kind kind;
} mlc_class;

typedef struct mlc_classes {
    mlc_class *rows[MLC_CLASSES]; /* by class; each is allocated when it is first needed */
    uint32_t allocated_rows;
    mlc_busiest signatures; /* of the classes that have a row */
} mlc_classes;

/* `classes` must be zeroed. Free it afterwards, whatever the result. */
bool mlc_classes_init(mlc_classes *classes, uint32_t max_count);
void mlc_classes_free(mlc_classes *classes);
size_t mlc_classes_bytes(const mlc_classes *classes);

/* Counts a write, and returns its class. A row may pass to another class while objects still name
 * it, which costs no more than a few wrong guesses. */
uint8_t mlc_classes_assign(mlc_classes *classes, mlc_write write, uint64_t size_bytes,
                           uint32_t ttl_seconds);
/* Works each class's factors out from its evidence, and then lets that fade. */
void mlc_classes_refit(mlc_classes *classes, float elapsed_turnovers);

/* These two carry a class over to a new table, in the order of the numbers. One that finds no row
 * there is left out. */
mlc_counted_id mlc_classes_signature(const mlc_classes *classes, uint32_t number);
void mlc_classes_adopt(mlc_classes *classes, uint32_t number, mlc_counted_id signature,
                       const mlc_class *row);

/* A fresh object has gone from one age to another without a use. */
void mlc_class_see_waiting(mlc_class *row, uint32_t from_ticks, uint32_t to_ticks);
void mlc_class_see_first_use(mlc_class *row, uint32_t age_ticks);

#endif
