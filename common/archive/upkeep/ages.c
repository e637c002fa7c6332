#include "common/archive/upkeep/ages.h"

#include "common/archive/rows.h"

static uint32_t checksum_of(struct age age)
{
    return rows_checksum_fields((const int64_t[]){age.clock, age.block}, 2);
}

bool ages_note(struct database *database, int64_t clock, struct error *error)
{
    struct age age = {.clock = clock};
    bool noted =
        database_begin(database, error) &&
        database_integer(database, "SELECT max(id) FROM blocks", NULL, &age.block, error) &&
        database_run(database,
                     "DELETE FROM ages WHERE ?1 = 0 OR block < (SELECT min(id) FROM blocks)",
                     PARAMETERS({.integer = age.block}), error) &&
        database_run(
            database, "REPLACE INTO ages (clock, block, checksum) VALUES (?, ?, ?)",
            PARAMETERS({.integer = clock}, {.integer = age.block}, {.integer = checksum_of(age)}),
            error);
    return database_end(database, noted, error);
}

/* Damaged notes are passed over, which can only make blocks seem younger. */
bool ages_find(struct database *database, int64_t clock, struct age *found, struct error *error)
{
    *found = (struct age){0};
    struct query query = query_start(
        database, "SELECT clock, block, checksum FROM ages WHERE clock <= ? ORDER BY clock DESC",
        PARAMETERS({.integer = clock}));
    while (query_next(&query)) {
        struct age age = {query_integer(&query, 0), query_integer(&query, 1)};
        if (age.clock <= clock && checksum_of(age) == query_integer(&query, 2)) {
            *found = age;
            break;
        }
    }
    return query_finish(&query, error);
}

bool ages_check(struct database *database, struct error *error)
{
    bool sound = true;
    struct query query = query_start(database, "SELECT clock, block, checksum FROM ages", NULL);
    while (sound && query_next(&query))
        sound = checksum_of((struct age){query_integer(&query, 0), query_integer(&query, 1)}) ==
                query_integer(&query, 2);
    return query_finish(&query, error) &&
           (sound || FAIL(error, "%s: a note of age is damaged; some blocks may be kept longer",
                          database_path(database)));
}
