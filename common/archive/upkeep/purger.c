#include "common/archive/upkeep/purger.h"

#include <stdlib.h>

#include "common/archive/rows.h"
#include "common/archive/upkeep/ages.h"
#include "common/base/memory.h"
#include "common/base/moment.h"

enum {
    BLOCKS_A_TRANSACTION = 64,
    STEPS_AN_AGE = 10,
    SLACK_DIVISOR = 20, /* a purge for size frees this part of it, so that purges are few */
};

struct purger {
    struct database *database;
    struct packer *packer;
    int64_t clock, last_now; /* the archive's clock, and the monotonic time when it showed that */
    int64_t noted_at, hurried_at;

    /* The purge under way */
    bool deleting, shrinking;
    int64_t last_old_block, most_bytes;
};

struct purger *purger_create(struct database *database, struct packer *packer)
{
    struct age last;
    struct error ignored; /* the next note fails too, and is reported */
    ages_find(database, INT64_MAX, &last, &ignored);

    struct purger *purger = memory_new(1, sizeof *purger);
    *purger = (struct purger){.database = database,
                              .packer = packer,
                              .clock = last.clock,
                              .last_now = NEVER,
                              .noted_at = last.clock,
                              .hurried_at = last.clock,
                              .most_bytes = INT64_MAX};
    return purger;
}

void purger_destroy(struct purger *purger)
{
    struct error ignored; /* the blocks then only seem younger */
    ages_note(purger->database, purger->clock, &ignored);
    free(purger);
}

/* Its id is 0 if there is none. */
static bool find_oldest(struct database *database, struct row *row, struct error *error)
{
    struct query query = query_start(
        database, "SELECT id, count, first_time, last_time FROM blocks ORDER BY id LIMIT 1", NULL);
    *row = (struct row){0};
    if (query_next(&query))
        *row = (struct row){.id = query_integer(&query, 0),
                            .count = query_integer(&query, 1),
                            .first_time = query_integer(&query, 2),
                            .last_time = query_integer(&query, 3)};
    return query_finish(&query, error);
}

static bool plan_for_age(struct purger *purger, int64_t age, struct error *error)
{
    int64_t step = age > 0 ? age / STEPS_AN_AGE : NEVER;

    /* Only blocks age, and a slow or stopped device may never fill one. */
    if (purger->clock - purger->hurried_at >= step) {
        packer_hurry(purger->packer);
        purger->hurried_at = purger->clock;
    }
    if (purger->clock - purger->noted_at < MIN(step, HOUR))
        return true;
    if (!ages_note(purger->database, purger->clock, error))
        return false;
    purger->noted_at = purger->clock;

    struct age old = {0};
    struct row oldest;
    if ((age > 0 && !ages_find(purger->database, purger->clock - age, &old, error)) ||
        !find_oldest(purger->database, &oldest, error))
        return false;
    purger->last_old_block = old.block;
    purger->deleting |= oldest.id != 0 && oldest.id <= old.block;
    return true;
}

static bool plan_for_size(struct purger *purger, int64_t size, struct error *error)
{
    int64_t used = 0;
    if (size == 0 || purger->most_bytes != INT64_MAX)
        return true;
    if (!database_used(purger->database, &used, error))
        return false;
    if (used > size) {
        /* Recent vectors take many times the room that they will: none is deleted for that. */
        packer_hurry(purger->packer);
        purger->most_bytes = size - size / SLACK_DIVISOR;
        purger->deleting = true;
    }
    return true;
}

bool purger_plan(struct purger *purger, const struct retention *retention, int64_t now, bool *due,
                 struct error *error)
{
    purger->clock += purger->last_now == NEVER ? 0 : now - purger->last_now;
    purger->last_now = now;
    bool planned = plan_for_age(purger, retention->age, error) &&
                   plan_for_size(purger, (int64_t)retention->size, error);
    bool packing_first = purger->most_bytes != INT64_MAX && packer_is_hurried(purger->packer);
    *due = (purger->deleting || purger->shrinking) && !packing_first;
    return planned;
}

static void count_in(struct purge *purge, const struct row *row, bool for_size)
{
    bool first = purge->blocks++ == 0;
    purge->vectors += (uint64_t)row->count;
    purge->first_time = first ? row->first_time : MIN(purge->first_time, row->first_time);
    purge->last_time = first ? row->last_time : MAX(purge->last_time, row->last_time);
    purge->for_size |= for_size;
}

static bool delete_some(struct purger *purger, struct purge *purge, struct error *error)
{
    struct database *database = purger->database;
    struct purge total = *purge;
    bool more = true, sound = database_begin(database, error);
    for (int i = 0; sound && more && i < BLOCKS_A_TRANSACTION; i++) {
        struct row oldest;
        int64_t used = 0;
        sound = find_oldest(database, &oldest, error) && database_used(database, &used, error);
        bool old = oldest.id <= purger->last_old_block;
        more = sound && oldest.id != 0 && (old || used > purger->most_bytes);
        if (more) {
            sound = database_run(database, "DELETE FROM blocks WHERE id = ?",
                                 PARAMETERS({.integer = oldest.id}), error);
            count_in(&total, &oldest, !old);
        }
    }
    if (!database_end(database, sound, error))
        return false;

    *purge = total;
    purger->shrinking = true;
    purger->deleting = more;
    purger->most_bytes = more ? purger->most_bytes : INT64_MAX;
    return true;
}

bool purger_run(struct purger *purger, int64_t deadline, struct purge *purge, struct error *error)
{
    for (bool first = true; purger->deleting && (first || moment_monotonic() < deadline);
         first = false)
        if (!delete_some(purger, purge, error))
            return false;
    purger->shrinking = !database_shrink(purger->database, deadline);
    return true;
}
