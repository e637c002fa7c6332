#include "common/definitions/laws.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/nearest.h"

enum {
    COEFFICIENTS_MAX = 100,
    SEGMENTS_MAX = 1000
};

enum {
    POLYNOMIAL,
    LINEAR,
    TABLE,
    EXPONENTIAL,
    POWER,
    SQRT, /* up to here, the forms: a law has one */
    X,
    Y,
    INVERSE,
    KEY_COUNT
};

static const struct key keys[KEY_COUNT + 1] = {
    [POLYNOMIAL] = {.name = "polynomial"},
    [LINEAR] = {.name = "linear"},
    [TABLE] = {.name = "table"},
    [EXPONENTIAL] = {.name = "exponential"},
    [POWER] = {.name = "power"},
    [SQRT] = {.name = "sqrt"},
    [X] = {.name = "x"},
    [Y] = {.name = "y"},
    [INVERSE] = {.name = "inverse"},
};

/* In the tables of numbers, a key with no fallback is required. */
#define NUMBER(name, field, default)                                                               \
    {                                                                                              \
        name, KEY_NUMBER, offsetof(struct law, field), .fallback = (default)                       \
    }

static const struct key exponential_keys[] = {NUMBER("a", exponential.a, NULL),
                                              NUMBER("b", exponential.b, "0"),
                                              NUMBER("c", exponential.c, "0"),
                                              {0}};
static const struct key power_keys[] = {NUMBER("c1", power.c1, NULL),
                                        NUMBER("c2", power.c2, NULL),
                                        NUMBER("c3", power.c3, "0"),
                                        NUMBER("k", power.k, "1"),
                                        {0}};
static const struct key sqrt_keys[] = {NUMBER("c", power.c1, NULL), NUMBER("k", power.k, "1"), {0}};
static const struct key inverse_keys[] = {
    NUMBER("a", inverse.a, NULL), NUMBER("b", inverse.b, "0"), {0}};

struct written_segment {
    struct law_segment segment;
    double a, b;
    struct place place;
};

enum {
    FROM,
    TO,
    TERMS, /* `coefficients` or `a` */
    SMALL_KEY_COUNT = 4
};

#define SEGMENT(name, field)                                                                       \
    {                                                                                              \
        name, KEY_NUMBER, .offset = offsetof(struct written_segment, field)                        \
    }

static const struct key polynomial_keys[] = {
    SEGMENT("from", segment.x.low), SEGMENT("to", segment.x.high), {.name = "coefficients"}, {0}};
static const struct key linear_keys[] = {SEGMENT("from", segment.x.low),
                                         SEGMENT("to", segment.x.high),
                                         SEGMENT("a", a),
                                         SEGMENT("b", b),
                                         {0}};

static const struct interval EVERYWHERE = {-INFINITY, INFINITY};

static void read_numbers(struct loader *loader, const struct node *map, const struct key *table,
                         struct law *law)
{
    const struct node *given[SMALL_KEY_COUNT];
    if (!keys_read(&loader->reader, map, table, law, given))
        return;
    for (size_t i = 0; table[i].name; i++)
        if (!given[i] && !table[i].fallback)
            LOADER_ERROR(loader, map->place, "'%s' is missing", table[i].name);
}

static bool read_number(struct loader *loader, const char *name, const struct node *node,
                        double *number)
{
    const struct key key = {.name = name, .type = KEY_NUMBER};
    return keys_read_value(&loader->reader, &key, node, number);
}

static bool read_pair(struct loader *loader, const char *name, const struct node *node,
                      const char *expected, double *first, double *second)
{
    if (node->kind != NODE_LIST)
        return keys_refuse(&loader->reader, name, node, expected);
    if (node->count != 2) {
        LOADER_ERROR(loader, node->place, "'%s' needs %s, but this list has %u", name, expected,
                     node->count);
        return false;
    }
    return read_number(loader, name, node->items[0], first) &&
           read_number(loader, name, node->items[1], second);
}

static void read_interval(struct loader *loader, const char *name, const struct node *node,
                          struct interval *interval)
{
    if (node &&
        read_pair(loader, name, node, "two numbers, as in [0, 99.5]", &interval->low,
                  &interval->high) &&
        interval->low >= interval->high)
        LOADER_ERROR(loader, node->place, "'%s' needs its minimum first, then a greater maximum",
                     name);
}

static void read_coefficients(struct loader *loader, const struct node *list,
                              struct law_segment *segment)
{
    if (list->kind != NODE_LIST) {
        keys_refuse(&loader->reader, "coefficients", list, "a list, highest power first");
    } else if (list->count == 0 || list->count > COEFFICIENTS_MAX) {
        LOADER_ERROR(loader, list->place, "'coefficients' needs 1 to %d numbers", COEFFICIENTS_MAX);
    } else {
        double *numbers = arena_new(loader->reader.arena, list->count, sizeof *numbers);
        for (size_t i = 0; i < list->count; i++)
            read_number(loader, "coefficients", list->items[i], &numbers[i]);
        segment->coefficients = numbers;
        segment->count = list->count;
    }
}

static void read_segment(struct loader *loader, const struct node *map, const struct key *table,
                         struct written_segment *written)
{
    const struct node *given[SMALL_KEY_COUNT];
    *written = (struct written_segment){.segment.x = EVERYWHERE, .place = map->place};
    if (!keys_read(&loader->reader, map, table, written, given))
        return;
    if (written->segment.x.low >= written->segment.x.high)
        LOADER_ERROR(loader, map->place, "a segment's 'from' must be less than its 'to'");

    if (!given[TERMS]) {
        LOADER_ERROR(loader, map->place, "'%s' is missing", table[TERMS].name);
    } else if (table == polynomial_keys) {
        read_coefficients(loader, given[TERMS], &written->segment);
    } else {
        double *numbers = arena_new(loader->reader.arena, 2, sizeof *numbers);
        numbers[0] = written->a;
        numbers[1] = written->b;
        written->segment.coefficients = numbers;
        written->segment.count = 2;
    }
}

static int compare_segments(const void *left, const void *right)
{
    const struct written_segment *a = left, *b = right;
    if (a->segment.x.low != b->segment.x.low)
        return a->segment.x.low < b->segment.x.low ? -1 : 1;
    return (a->place.line > b->place.line) - (a->place.line < b->place.line);
}

static void check_overlaps(struct loader *loader, struct written_segment *written, size_t count)
{
    qsort(written, count, sizeof *written, compare_segments);
    for (size_t i = 1; i < count; i++) {
        struct interval below = written[i - 1].segment.x, above = written[i].segment.x;
        if (above.low < below.high)
            LOADER_ERROR(loader, written[i].place,
                         "the segment from %.15g to %.15g overlaps the one from %.15g to %.15g at "
                         "line %u",
                         above.low, above.high, below.low, below.high, written[i - 1].place.line);
    }
}

static void read_segments(struct loader *loader, const char *name, const struct node *list,
                          const struct key *table, struct law *law)
{
    size_t count = node_item_count(list), errors = loader->diagnostics.count;
    if (count == 0 || count > SEGMENTS_MAX) {
        LOADER_ERROR(loader, list->place, "'%s' needs 1 to %d segments", name, SEGMENTS_MAX);
        return;
    }
    if (node_item(list, 0)->kind != NODE_MAP) {
        LOADER_ERROR(loader, list->place, "'%s' needs segments, as in [{from: 0, to: 10, %s}]",
                     name, table == linear_keys ? "a: 2, b: 1" : "coefficients: [3, 2, 1]");
        return;
    }
    struct written_segment *written = memory_new(count, sizeof *written);
    for (size_t i = 0; i < count; i++)
        read_segment(loader, node_item(list, i), table, &written[i]);
    if (loader->diagnostics.count == errors)
        check_overlaps(loader, written, count);

    struct law_segment *segments = arena_new(loader->reader.arena, count, sizeof *segments);
    for (size_t i = 0; i < count; i++)
        segments[i] = written[i].segment;
    law->segments = segments;
    law->count = count;
    free(written);
}

/* Thermistors' tables come by falling x, so either direction is taken. */
static void read_table(struct loader *loader, const struct node *list, struct law *law)
{
    if (list->kind != NODE_LIST || list->count < 2) {
        LOADER_ERROR(loader, list->place,
                     "'table' needs at least two points, as in [[4, 0], [20, 250]]");
        return;
    }
    size_t count = list->count;
    struct law_point *points = arena_new(loader->reader.arena, count, sizeof *points);
    for (size_t i = 0; i < count; i++)
        if (!read_pair(loader, "table", list->items[i], "points of two numbers, as in [4, 0.5]",
                       &points[i].x, &points[i].y))
            return;

    bool falling = points[count - 1].x < points[0].x;
    for (size_t i = 1; i < count; i++)
        if (falling ? points[i].x >= points[i - 1].x : points[i].x <= points[i - 1].x)
            LOADER_ERROR(loader, list->items[i]->place,
                         "the points must be in order of x, each x once, but %.15g follows %.15g",
                         points[i].x, points[i - 1].x);
    for (size_t i = 0; falling && i < count / 2; i++) {
        struct law_point kept = points[i];
        points[i] = points[count - 1 - i];
        points[count - 1 - i] = kept;
    }
    law->points = points;
    law->count = count;
}

static void read_form(struct loader *loader, int form, const struct node *node, struct law *law)
{
    switch (form) {
    case POLYNOMIAL:
    case LINEAR:
        law->kind = LAW_SEGMENTS;
        read_segments(loader, keys[form].name, node, form == LINEAR ? linear_keys : polynomial_keys,
                      law);
        break;
    case TABLE:
        law->kind = LAW_TABLE;
        read_table(loader, node, law);
        break;
    case EXPONENTIAL:
        law->kind = LAW_EXPONENTIAL;
        read_numbers(loader, node, exponential_keys, law);
        break;
    default:
        law->kind = LAW_POWER;
        law->power.c2 = 0.5;
        read_numbers(loader, node, form == SQRT ? sqrt_keys : power_keys, law);
    }
}

static struct law read_law(struct loader *loader, const struct entry *entry)
{
    struct law law = {.name = entry->name, .x = EVERYWHERE, .y = EVERYWHERE};
    const struct node *given[KEY_COUNT];
    size_t errors = loader->diagnostics.count;
    bool sound = keys_read(&loader->reader, entry->node, keys, &law, given);

    int form = -1;
    for (int i = POLYNOMIAL; i <= SQRT; i++) {
        if (given[i] && form >= 0)
            LOADER_ERROR(loader, given[i]->place, "a law has one form, but this is '%s' and '%s'",
                         keys[form].name, keys[i].name);
        else if (given[i])
            form = i;
    }
    if (form >= 0)
        read_form(loader, form, given[form], &law);
    else if (sound)
        LOADER_ERROR(loader, entry->place,
                     "it needs one of polynomial, linear, table, exponential, power or sqrt");

    read_interval(loader, "x", given[X], &law.x);
    read_interval(loader, "y", given[Y], &law.y);
    if (given[INVERSE])
        read_numbers(loader, given[INVERSE], inverse_keys, &law);
    law.has_inverse = given[INVERSE] != NULL;

    if (loader->diagnostics.count > errors || form < 0)
        return (struct law){.name = entry->name, .kind = LAW_POWER, .has_inverse = true};
    return law;
}

static int compare_laws(const void *left, const void *right)
{
    return strcmp(((const struct law *)left)->name, ((const struct law *)right)->name);
}

struct law_set laws_read(struct loader *loader, const struct entries *entries, const char *device)
{
    if (entries->count == 0)
        return (struct law_set){0};
    struct law *laws = arena_new(loader->reader.arena, entries->count, sizeof *laws);
    for (size_t i = 0; i < entries->count; i++) {
        diagnostics_about(&loader->diagnostics, "law", device, entries->items[i].name);
        laws[i] = read_law(loader, &entries->items[i]);
    }
    qsort(laws, entries->count, sizeof *laws, compare_laws);
    return (struct law_set){laws, entries->count};
}

const struct law *laws_resolve(struct loader *loader, const struct law_set *own,
                               const struct law_set *shared, const struct node *node)
{
    if (node->kind != NODE_SCALAR) {
        keys_refuse(&loader->reader, "law", node, "the name of a law, built in or under 'laws'");
        return NULL;
    }
    const struct law *law = law_find(own, shared, node->text);
    if (law)
        return law;

    struct nearest nearest = {.wanted = node->text};
    if (!diagnostics_full(&loader->diagnostics))
        law_offer_names(own, shared, &nearest);
    LOADER_ERROR(loader, node->place, "there is no law '%.100s', built in or under 'laws'%s",
                 node->text, nearest_hint(&nearest));
    return NULL;
}

bool laws_check_cold_junction(struct loader *loader, const struct law *law, double temperature,
                              struct place place)
{
    if (!isnan(law_inverse(law, temperature)))
        return true;
    if (law->has_inverse)
        LOADER_ERROR(loader, place, "a cold junction at %g °C is outside the range of %s",
                     temperature, law->name);
    else if (law->kind == LAW_SENSOR)
        LOADER_ERROR(loader, place, "%s is a resistance probe, which has no cold junction",
                     law->name);
    else
        LOADER_ERROR(loader, place,
                     "a cold junction needs the law %s to state its 'inverse: {a: ..., b: ...}'",
                     law->name);
    return false;
}
