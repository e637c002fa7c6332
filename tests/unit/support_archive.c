#include "tests/unit/support_archive.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <ftw.h>
#include <limits.h>
#include <math.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/archive/archive_reader.h"
#include "common/base/memory.h"

int scratch_setup(void **state)
{
    char *folder = memory_copy_text("/tmp/frontal-archive-XXXXXX");
    *state = folder;
    return mkdtemp(folder) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

int scratch_teardown(void **state)
{
    chmod(*state, 0700);
    int result = nftw(*state, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return result;
}

const char *scratch_path(const char *folder, const char *file)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, file);
    return path;
}

static int keep_integer(void *result, int count, char **values, char **names)
{
    (void)names;
    if (count > 0 && values[0])
        *(int64_t *)result = strtoll(values[0], NULL, 10);
    return 0;
}

int64_t scratch_sql(const char *folder, const char *file, const char *sql)
{
    sqlite3 *handle;
    int64_t result = 0;
    assert_int_equal(sqlite3_open(scratch_path(folder, file), &handle), SQLITE_OK);
    if (sqlite3_exec(handle, sql, keep_integer, &result, NULL) != SQLITE_OK)
        fail_msg("%s: %s", sql, sqlite3_errmsg(handle));
    sqlite3_close(handle);
    return result;
}

/* SplitMix64 */
uint64_t sample_random(uint64_t *seed)
{
    uint64_t mixed = *seed += UINT64_C(0x9E3779B97F4A7C15);
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94D049BB133111EB);
    return mixed ^ mixed >> 31;
}

const struct layout *sample_layout(void)
{
    static struct column columns[] = {{.name = "a", .unit = "°C", .cell_count = 1},
                                      {.name = "b", .unit = "", .cell_count = 1}};
    static struct layout layout = {.columns = columns, .count = COUNT_OF(columns)};
    layout_place(&layout);
    return &layout;
}

struct vector *sample_vectors(const struct layout *layout, size_t count, uint64_t seq, int64_t time)
{
    struct vector *vectors = vector_new(layout, count);
    uint64_t seed = seq;
    for (size_t i = 0; i < count; i++) {
        struct vector *vector = vector_at(layout, vectors, i);
        vector->seq = seq + i;
        vector->time = time + (int64_t)i * SECOND;
        vector->flags = VECTOR_TO_ARCHIVE;
        for (size_t cell = 0; cell < layout->cell_count; cell++)
            vector->cells[cell].real = (double)(2000 + i + sample_random(&seed) % 8) / 100;
    }
    return vectors;
}

static union cell awkward_cell(uint64_t sort, int64_t walk, uint64_t *seed)
{
    static const union cell specials[] = {
        {.bits = UINT64_C(0x7FF8000000000123)},
        {.bits = UINT64_C(0xFFF0000000000001)},
        {.real = INFINITY},
        {.real = -INFINITY},
        {.real = -0.0},
        {.real = 0x1p53},
        {.real = 5e-324},
        {.real = 1e308},
        {.real = 1e-22},
        {.integer = (INT64_C(1) << 53) + 1},
        {.integer = INT64_MAX},
        {.integer = -1},
        {.integer = 0},
    };
    uint64_t random = sample_random(seed);
    switch (sort % 8) {
    case 0:
        return (union cell){.bits = random};
    case 1:
        return specials[random % COUNT_OF(specials)];
    case 2:
        return (union cell){.real = (double)walk / 100};
    case 3:
        return (union cell){.real = (double)walk / pow(10, (double)(random % 6))};
    case 4:
        return (union cell){.real = (double)((float)walk / 10)};
    case 5:
        return (union cell){.integer = walk * 250};
    case 6:
        return (union cell){.bits = random >> random % 64};
    default:
        return (union cell){.bits = (uint64_t)walk << (sort >> 8) % 64};
    }
}

/* A channel keeps to one sort of value, with more or fewer strays, changes and marks. */
static void fill_channel(const struct layout *layout, struct vector *vectors, size_t count,
                         size_t channel, uint64_t *seed)
{
    static const uint64_t rarities[] = {1, 2, 10, 100, UINT64_MAX, UINT64_MAX};
    const struct column *column = &layout->columns[channel];
    uint64_t sort = sample_random(seed);
    uint64_t strays = rarities[sample_random(seed) % 6], marks = rarities[sample_random(seed) % 6];
    uint64_t changes = rarities[sample_random(seed) % 5];
    int64_t walk = (int64_t)(sample_random(seed) % 200) - 100;

    for (size_t i = 0; i < count; i++) {
        struct vector *vector = vector_at(layout, vectors, i);
        uint8_t mark = sample_random(seed) % marks == 0 ? (uint8_t)sample_random(seed) : MARK_GOOD;
        vector_marks(layout, vector)[channel] = mark;
        if (sample_random(seed) % changes == 0)
            walk += (int64_t)(sample_random(seed) % 21) - 10;
        for (size_t cell = column->cell; cell < column->cell + column->cell_count; cell++) {
            bool stray = sample_random(seed) % strays == 0;
            vector->cells[cell] = awkward_cell(stray ? sample_random(seed) : sort, walk, seed);
            if (mark_quality(mark) == QUALITY_BAD)
                vector->cells[cell].bits = 0;
        }
    }
}

void sample_fill_awkward(const struct layout *layout, struct vector *vectors, size_t count,
                         uint64_t *seed)
{
    for (size_t channel = 0; channel < layout->count; channel++)
        fill_channel(layout, vectors, count, channel, seed);
}

struct archive_batch *sample_encode(struct archive_stream *stream, const struct layout *layout,
                                    const struct vector *vectors, size_t count, size_t each)
{
    struct archive_batch *first = NULL, **end = &first;
    for (size_t done = 0; done < count; end = &(*end)->next) {
        *end = archive_encode(stream, vector_at(layout, vectors, done), MIN(each, count - done));
        done += (*end)->count;
    }
    return first;
}

void sample_free(struct archive_batch *batches)
{
    for (struct archive_batch *next; batches; batches = next) {
        next = batches->next;
        free(batches);
    }
}

struct archive *sample_open(const char *folder)
{
    struct error error;
    struct archive *archive = archive_open(folder, &error);
    if (!archive)
        fail_msg("%s", error.text);
    return archive;
}

void sample_store(struct archive *archive, const char *device, const struct layout *layout,
                  const struct vector *vectors, size_t count, size_t each)
{
    struct error error;
    struct archive_stream *stream = archive_stream(archive, device, layout, &error);
    assert_non_null(stream);
    struct archive_batch *batches = sample_encode(stream, layout, vectors, count, each);
    if (!archive_store(archive, batches, &error))
        fail_msg("%s", error.text);
    sample_free(batches);
}

size_t sample_read(const char *folder, const char *device, int64_t from, int64_t to,
                   struct buffer *out)
{
    struct error error;
    struct archive_reader *reader = archive_reader_open(folder, device, from, to, &error);
    if (!reader)
        fail_msg("%s", error.text);

    const struct layout *layout;
    const struct vector *vector;
    size_t damage = 0;
    enum archive_step step;
    while ((step = archive_reader_next(reader, &layout, &vector, &error)) != ARCHIVE_END) {
        if (step == ARCHIVE_FAILURE)
            fail_msg("%s", error.text);
        else if (step == ARCHIVE_DAMAGE)
            damage++;
        else
            buffer_add(out, vector, layout->vector_size);
    }
    archive_reader_close(reader);
    return damage;
}

void sample_expect(const char *folder, const char *device, const struct layout *layout,
                   const struct vector *vectors, size_t count)
{
    struct buffer got = {0};
    assert_int_equal(sample_read(folder, device, INT64_MIN, NEVER, &got), 0);
    assert_int_equal(got.length, count * layout->vector_size);
    assert_true(count == 0 || memcmp(buffer_text(&got), vectors, got.length) == 0);
    buffer_free(&got);
}

void expect_error(const struct error *error, const char *part)
{
    if (!strstr(error->text, part))
        fail_msg("'%s' lacks '%s'", error->text, part);
}
