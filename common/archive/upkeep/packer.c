#include "common/archive/upkeep/packer.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/codec/block.h"
#include "common/archive/layouts.h"
#include "common/archive/rows.h"
#include "common/base/memory.h"
#include "common/base/moment.h"

enum {
    /* Devices' rows share pages: packed together, they free those instead of rewriting them. */
    BLOCKS_A_TRANSACTION = 32
};

struct waiting_row {
    int64_t id;
    size_t vectors;
};

struct backlog {
    const char *device;
    struct waiting_row *rows;
    size_t count, capacity;
    size_t vectors, due_vectors;
    size_t hurried;              /* rows that are due however few they are */
    size_t taken, taken_vectors; /* by the transaction under way */
};

struct packer {
    struct database *database;
    struct layouts layouts;
    struct backlog **backlogs;
    size_t count, capacity;
    size_t turn; /* the backlog to look at first, so that none starves */
    struct buffer fetched, vectors, encoded, taken_ids;
};

struct packer *packer_create(struct database *database)
{
    struct packer *packer = memory_new(1, sizeof *packer);
    packer->database = database;
    return packer;
}

void packer_destroy(struct packer *packer)
{
    for (size_t i = 0; i < packer->count; i++) {
        free(packer->backlogs[i]->rows);
        free(packer->backlogs[i]);
    }
    free(packer->backlogs);
    layouts_free(&packer->layouts);
    buffer_free(&packer->fetched);
    buffer_free(&packer->vectors);
    buffer_free(&packer->encoded);
    buffer_free(&packer->taken_ids);
    free(packer);
}

struct backlog *packer_add(struct packer *packer, const char *device)
{
    struct backlog *backlog = memory_new(1, sizeof *backlog);
    backlog->device = device;
    packer->backlogs = memory_grow(packer->backlogs, &packer->capacity, packer->count + 1,
                                   sizeof(struct backlog *));
    return packer->backlogs[packer->count++] = backlog;
}

void backlog_set_due(struct backlog *backlog, size_t vectors)
{
    backlog->due_vectors = vectors;
}

void backlog_add(struct backlog *backlog, int64_t id, size_t vectors)
{
    backlog->rows =
        memory_grow(backlog->rows, &backlog->capacity, backlog->count + 1, sizeof *backlog->rows);
    backlog->rows[backlog->count++] = (struct waiting_row){id, vectors};
    backlog->vectors += vectors;
}

void packer_hurry(struct packer *packer)
{
    for (size_t i = 0; i < packer->count; i++)
        packer->backlogs[i]->hurried = packer->backlogs[i]->count;
}

bool packer_is_hurried(const struct packer *packer)
{
    for (size_t i = 0; i < packer->count; i++)
        if (packer->backlogs[i]->hurried > 0)
            return true;
    return false;
}

void packer_forget_rows(struct packer *packer)
{
    for (size_t i = 0; i < packer->count; i++)
        packer->backlogs[i]->count = packer->backlogs[i]->hurried = packer->backlogs[i]->vectors =
            0;
}

static struct backlog *next_due(struct packer *packer)
{
    for (size_t i = 0; i < packer->count; i++) {
        size_t index = (packer->turn + i) % packer->count;
        struct backlog *backlog = packer->backlogs[index];
        if (backlog->taken < backlog->count &&
            (backlog->taken < backlog->hurried ||
             backlog->vectors - backlog->taken_vectors >= backlog->due_vectors)) {
            packer->turn = index + 1;
            return backlog;
        }
    }
    return NULL;
}

static void take_row(struct packer *packer, struct backlog *backlog)
{
    const struct waiting_row *row = &backlog->rows[backlog->taken++];
    backlog->taken_vectors += row->vectors;
    buffer_add(&packer->taken_ids, &row->id, sizeof row->id);
}

/* It becomes a block as it is, so that nothing is destroyed and readers go on reporting it. */
static bool set_aside(struct packer *packer, struct backlog *backlog, struct row *row,
                      struct error *damage, struct error *error)
{
    take_row(packer, backlog);
    if (row->id == 0) {
        error_set(damage, "%s: some recent vectors of '%s' are missing",
                  database_path(packer->database), backlog->device);
        return true;
    }
    row_report_damage(row, packer->database, backlog->device, damage);
    return row_insert(packer->database, ROWS_BLOCKS, row, error);
}

static bool insert_block(struct packer *packer, struct row *block, const struct layout *layout,
                         struct error *error)
{
    packer->encoded.length = 0;
    block_encode(layout, (struct vector *)packer->vectors.bytes, (size_t)block->count,
                 &packer->encoded);
    block->data = packer->encoded.bytes;
    block->size = packer->encoded.length;
    block->checksum = row_checksum(block);
    return row_insert(packer->database, ROWS_BLOCKS, block, error);
}

/* Whether the row just decoded may join the block. */
static bool joins(const struct packer *packer, const struct row *block, const struct row *row,
                  const struct layout *layout)
{
    const struct vector *vectors = (struct vector *)packer->vectors.bytes;
    size_t count = (size_t)block->count;
    return row->device == block->device && row->layout == block->layout &&
           row_continues(vector_at(layout, vectors, count - 1), vector_at(layout, vectors, count));
}

/* Takes at least one row. */
static bool pack_block(struct packer *packer, struct backlog *backlog, struct error *damage,
                       struct error *error)
{
    struct row block = {0}, row;
    const struct layout *block_layout = NULL, *layout = NULL;
    packer->vectors.length = 0;

    while (backlog->taken < backlog->count &&
           (!block_layout || (size_t)block.count < block_capacity(block_layout))) {
        if (!row_fetch(packer->database, ROWS_RECENT, backlog->rows[backlog->taken].id, &row,
                       &packer->fetched, error) ||
            !layouts_load(&packer->layouts, packer->database, row.layout, &layout, error))
            return false;
        bool sound = row_decode(&row, layout, &packer->vectors);
        if (block_layout && !(sound && joins(packer, &block, &row, layout)))
            break;
        if (!sound)
            return set_aside(packer, backlog, &row, damage, error);

        if (block_layout) {
            block.count += row.count;
            block.last_seq = row.last_seq;
            block.last_time = row.last_time;
        } else {
            block = row;
            block_layout = layout;
        }
        take_row(packer, backlog);
    }
    return insert_block(packer, &block, block_layout, error);
}

static int compare_ids(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

/* In order, so that each page is visited once. */
static bool delete_taken(struct packer *packer, struct error *error)
{
    int64_t *ids = (int64_t *)packer->taken_ids.bytes;
    size_t count = packer->taken_ids.length / sizeof *ids;
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t i = 0; i < count; i++)
        if (!database_run(packer->database, "DELETE FROM recent WHERE id = ?",
                          PARAMETERS({.integer = ids[i]}), error))
            return false;
    return true;
}

static void settle(struct packer *packer, bool committed)
{
    for (size_t i = 0; i < packer->count; i++) {
        struct backlog *backlog = packer->backlogs[i];
        if (committed && backlog->taken > 0) {
            backlog->count -= backlog->taken;
            backlog->hurried -= MIN(backlog->hurried, backlog->taken);
            backlog->vectors -= backlog->taken_vectors;
            memmove(backlog->rows, backlog->rows + backlog->taken,
                    backlog->count * sizeof *backlog->rows);
        }
        backlog->taken = backlog->taken_vectors = 0;
    }
    packer->taken_ids.length = 0;
}

bool packer_run(struct packer *packer, int64_t deadline, struct error *damage, struct error *error)
{
    for (struct backlog *backlog; (backlog = next_due(packer));) {
        bool packed = database_begin(packer->database, error);
        for (int blocks = 1; packed && backlog; blocks++) {
            packed = pack_block(packer, backlog, damage, error);
            bool more = blocks < BLOCKS_A_TRANSACTION && moment_monotonic() < deadline;
            backlog = more ? next_due(packer) : NULL;
        }
        packed = database_end(packer->database, packed && delete_taken(packer, error), error);
        settle(packer, packed);
        if (!packed || moment_monotonic() >= deadline)
            return packed;
    }
    return true;
}
